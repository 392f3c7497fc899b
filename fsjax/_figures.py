"""What all plots share. They need matplotlib, which is the extra `plot`."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fsjax._output import check_writable, write_atomically

# Okabe and Ito's, which colour-blind readers can tell apart.
BLUE, ORANGE, SKY, GREY = "#0072B2", "#E69F00", "#56B4E9", "#BBBBBB"


def check_plot(path: str | os.PathLike[str]) -> str:
    """The format of a plot that can be written to `path`."""
    if (kind := Path(path).suffix.lower()[1:]) not in ("png", "svg", "pdf"):
        raise ValueError(f"{path} must end in .png, .svg or .pdf")
    if find_spec("matplotlib") is None:
        raise ValueError("plots need the extra 'plot': pip install matplotlib")
    check_writable(path)
    return kind


@contextmanager
def figure_at(path: str | os.PathLike[str], width: float, height: float) -> Iterator[Any]:
    """A figure of that size in inches, which is saved on leaving. Names in it stay text, whatever signs they hold."""
    kind = check_plot(path)
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}):
        figure, data = Figure(figsize=(width, height), layout="constrained"), io.BytesIO()
        yield figure
        figure.savefig(data, format=kind, dpi=min(150, 8000 / max(width, height)))
    write_atomically(path, data.getvalue())
