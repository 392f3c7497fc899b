"""`write_milp`: the model of the method "milp" as a file for another solver."""

import os
from typing import Any

from fsjax._core.instance import Instance
from fsjax._solving.problem import Problem
from fsjax._solving.remainder import Remainder
from fsjax._util.output import format_of, write_atomically
from fsjax_kernels.model.objectives import ObjectiveName
from fsjax_search.methods import method_named


def write_milp(
    instance: Instance, path: str | os.PathLike[str], objective: ObjectiveName = "makespan", *, prefix: Any = None
) -> None:
    """Write the model of `method="milp"` as an .lp or .mps file, in steps of the data's last decimal place.

    `x_j_i` puts job j in position i, both counted from 0.

    Args:
        instance: the shop.
        path: the file to write. Its extension chooses the format.
        objective: the name of the objective.
        prefix: `[d]`, jobs that the model fixes in the first positions, as in `solve`.

    Raises:
        ValueError: if the extension is unknown, the prefix is invalid, the model would be too large, or it has a number
            that HiGHS would reject or round. That takes one of 10^15 steps or more.
        OSError: if the file cannot be written.

    Examples:
        >>> import fsjax, pathlib
        >>> fsjax.write_milp(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]), "model.lp")
        >>> "x_2_0" in pathlib.Path("model.lp").read_text()
        True
    """
    from fsjax_search.lp.model_files import model_file
    from fsjax_search.lp.positional_model import whole_model

    kind = format_of(path, ("lp", "mps"))
    problem = Problem(instance, objective)
    method_named("milp").rule.require(problem.features, problem.objective.name)
    fixed = [] if prefix is None else Remainder(instance, objective, False, prefix).prefix
    model = whole_model(problem.shop, problem.objective)
    for position, job in enumerate(fixed):
        model.lower[model.x[position, job]] = 1
    write_atomically(path, model_file(model, kind))
