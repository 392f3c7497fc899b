"""The colours of jobs. Kinds of bar differ by pattern and lateness by shape, so a chart also reads in grey."""

import numpy as np

from fsjax._charts.figures import BLUE, GREEN, ORANGE, PINK, SKY, YELLOW, shortened
from fsjax._charts.words import family_names
from fsjax._core.schedule import Schedule

_FILLS = SKY, ORANGE, GREEN, YELLOW, BLUE, PINK
_INDIGO, _WINE = "#332288", "#882255"
# The further ones are from Paul Tol's palettes.
_FAMILY_FILLS = *_FILLS, "#BBCC33", "#FFAABB", _INDIGO, "#99EEDD", _WINE, "#C2A5CF"


def ink_on(fill: str) -> str:
    """The colour of text that can be read on that fill."""
    return "white" if fill in (BLUE, _INDIGO, _WINE) else "black"


def colours_of(schedule: Schedule) -> tuple[list[str], list[tuple[str, str]]]:
    """A fill for each job, and the name and fill of each family unless there are too many to have one each."""
    instance = schedule.instance
    if instance.family is None or len(used := np.unique(instance.family).tolist()) == 1:
        # Colours then only follow a job down the machines. With many jobs that is noise, while bands show the flow.
        band = 1 if instance.num_jobs <= 60 else instance.num_jobs // 24
        return [_FILLS[place // band % len(_FILLS)] for place in np.argsort(schedule.sequence).tolist()], []
    fill_of = {family: _FAMILY_FILLS[at % len(_FAMILY_FILLS)] for at, family in enumerate(used)}
    names = family_names(instance)
    key = [(shortened(names[family], 24), fill) for family, fill in fill_of.items()]
    return [fill_of[family] for family in instance.family.tolist()], key if len(key) <= len(_FAMILY_FILLS) else []
