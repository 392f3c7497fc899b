"""Short labels that still tell long names apart."""

from collections import Counter
from collections.abc import Iterator, Sequence

from fsjax._charts.figures import shortened

_LEAST_LETTERS, _MOST_LETTERS = 4, 8
# So many letters fit across a bar, so cutting such a name gains nothing.
_ALWAYS_WHOLE = 6
# Stands before a job's number. It is not "#", with which orders' own names often begin.
NUMBERED = "№"


def _excerpt(name: str, begin: int, letters: int) -> str:
    if len(name) <= max(letters + 1, _ALWAYS_WHOLE):
        return name
    begin = min(max(begin, 0), len(name) - letters)
    return "…" * (begin > 0) + name[begin : begin + letters].strip() + "…" * (begin + letters < len(name))


def _shared_letters(names: list[str]) -> int:
    """How many letters all names have in common at their beginning."""
    first, last = min(names), max(names)
    return next((at for at, letter in enumerate(first) if letter != last[at]), len(first))


def _candidates(names: list[str]) -> Iterator[list[str]]:
    """Ways to cut all names, the best first: to their ends or their beginnings, without what all share."""
    shared_head, shared_tail = _shared_letters(names), _shared_letters([name[::-1] for name in names])
    # The last digits of a number stay with it, even if all names share them.
    shared_tail = len(names[0][len(names[0]) - shared_tail :].lstrip("0123456789"))
    # People know a numbered order by its last digits, and any other by its first letters.
    are_numbered = 2 * sum(name[: len(name) - shared_tail][-1:].isdigit() for name in names) > len(names)
    for takes_end in are_numbered, not are_numbered:
        for letters in range(_LEAST_LETTERS, _MOST_LETTERS + 1):
            if takes_end:
                yield [_excerpt(name, len(name) - shared_tail - letters, letters) for name in names]
            else:
                # A few shared letters are chance, and the names read better with them.
                yield [_excerpt(name, shared_head if shared_head > 2 else 0, letters) for name in names]


def short_labels(names: Sequence[str]) -> list[str]:
    """A distinct label for each name. Those that no short excerpt tells apart get their number from 1."""
    printable = [shortened(name, len(name)) for name in names]
    labels = max(_candidates(printable), key=lambda labels: len(set(labels)))
    counts = Counter(labels)
    return [label if counts[label] == 1 else f"{NUMBERED}{number}" for number, label in enumerate(labels, 1)]


def row_names(names: Sequence[str], length: int = 20) -> list[str]:
    """Names of at most `length` characters, which lose their middles since machines often differ only at the end."""
    tail = length // 3
    return [
        shortened(name if len(name) <= length else f"{name[: length - tail - 1]}…{name[-tail:]}", length)
        for name in names
    ]
