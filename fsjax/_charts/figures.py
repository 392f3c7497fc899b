"""What all plots share. They need matplotlib, which is the extra `plot`."""

import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from fsjax._util.output import format_of, write_atomically

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, SKY, GREEN = "#0072B2", "#E69F00", "#56B4E9", "#009E73"
YELLOW, PINK, RED = "#F0E442", "#CC79A7", "#D55E00"
GREY = "#BBBBBB"


def check_plot(path: str | os.PathLike[str], *others: str) -> str:
    """Check that a plot can be written to `path`, and return its extension.

    PNG, SVG and PDF need matplotlib. `others` are further extensions to allow, which do not.
    """
    kind = format_of(path, ("png", "svg", "pdf", *others))
    if kind not in others and find_spec("matplotlib") is None:
        raise ValueError("plots need the extra 'plot': pip install matplotlib")
    return kind


@contextmanager
def plain_text() -> Iterator[None]:
    """Turn off TeX and math parsing, so that a job's name with a dollar sign is drawn as it is."""
    import matplotlib

    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@contextmanager
def figure_at(path: str | os.PathLike[str], width: float, height: float, layout: Any = "constrained") -> Iterator[Any]:
    """Yield a matplotlib figure of that size in inches, and save it to `path` when the block ends."""
    kind = check_plot(path)
    from matplotlib.figure import Figure

    with plain_text():
        figure, data = Figure(figsize=(width, height), layout=layout), io.BytesIO()
        yield figure
        figure.savefig(data, format=kind, dpi=min(150, 8000 / max(width, height)))
    write_atomically(path, data.getvalue())


def shortened(name: str, length: int = 14) -> str:
    """A name as a label of at most `length` characters, with a blank for each one that cannot be printed."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= length else name[: length - 1] + "…"
