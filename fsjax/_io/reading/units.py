"""Units in headers, such as "Saw (min/pc)", and in cells, such as "1:30" or "1.5 h"."""

import re
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from fsjax._core.calendar import SECONDS_IN
from fsjax._io.reading.words import any_of, folded, spelling

_TIME_UNITS = {
    "s": any_of("s se[ck]s? seconds? se[ck]und\\w* segundos? seg second[ei]s? saniye sn сек\\w* 秒"),
    "min": any_of("mins? minut\\w* mn dk dakika perc мин\\w* 分钟? 分鐘"),
    "h": any_of(
        "h hrs? hours? std stunden? horas? heures? ore uur uren godz\\w* hod hodin\\w* saat ч час\\w* 小时 時間"
    ),
    "d": any_of("d days? tagen? tage? dias? jours? giorni dagen dni dny gun дн\\w* 天"),
}
_UNIT = f"(?:{'|'.join(_TIME_UNITS.values())})"
_PLAINLY_A_UNIT = any_of("mins? minut\\w+ hrs? hours? secs? seconds days stunden sekunden horas heures kgs? lbs? mm")
_PIECE = any_of("""
    pcs? pce pieces? units? u ea each parts? items? stk? stck stue?ck piezas? pz pza pzs pecas? pezzo pezzi
    unidad(?:es|e)? unite uds? und? szt sztuk\\w* ks kus adet stuks? db шт 件 个 個""")
_PER = r"(?:/|\b(?:per|pro|je|por|par|na|za|al|a)\b)"
_PER_PIECE = re.compile(
    rf"{_PER} ?(\d{{1,6}})? ?{_PIECE}\b|\beach\b(?! (?:order|lot|batch|job|run|time|setup|change))"
    r"|\b(?:unit|piece) (?:time|min)|stue?ckzeit|\bunit(?:aire|ario)\b"
    r"|jednostkow|birim sure"
)
_RATE = re.compile(rf"\b(?:{_PIECE}|kg|m|t|l)\.? ?{_PER} ?{_UNIT}\b")
_PER_OTHER = re.compile(rf"\b{_UNIT}\.? ?{_PER} ?\d* ?(?:kg|t|tons?|m|m2|l|lbs?|ft)\b")
_MASS = any_of("kgs? g gr grams? kilos? kilogram\\w* lbs? pounds? oz t tons? tonnes? to кг")
_OTHER = any_of(f"{_PIECE} mm cm m m2 m3 l ml inch ft eur usd gbp chf pln czk kw kwh bar °c [€$£%]")
_WEEK = any_of("weeks? wk cw kw wochen? semanas? semaines? months?")
_CLOCK = re.compile(r"(?:(\d{1,5}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,6})?))?(?: ?(?:h|hrs?))?")
_AMOUNT = r"(\d{1,9}(?:[.,]\d{1,2}|[.,]\d{4,6})?)"
_SPELLED = re.compile(
    "(?:pt?)?"
    + "".join(
        rf"(?:{_AMOUNT} ?(?:{_TIME_UNITS[unit]}{'|m' * (unit == 'min')})[.t]? ?)?" for unit in ("d", "h", "min", "s")
    )
)


class Unit(NamedTuple):
    """What a header says of the numbers below it."""

    time: str | None = None  # a key of `SECONDS_IN`
    pieces: int | None = None  # the time is for this many pieces
    other: str | None = None  # "mass", "rate", "week" or "amount", for numbers that are no lengths of time
    is_minutes_and_seconds: bool = False  # 1:30 is 90 seconds

    def over(self, general: "Unit") -> "Unit":
        """Complete this unit from one that holds for a whole group of columns."""
        return self if self.other else Unit(*(own or shared for own, shared in zip(self, general, strict=True)))  # type: ignore[arg-type]


def time_unit(word: str) -> str | None:
    """The unit that a word such as "Hours" or "Std." stands for, or None."""
    word = folded(word).strip(" .")
    return next((unit for unit, pattern in _TIME_UNITS.items() if re.fullmatch(pattern, word)), None)


@lru_cache(4096)
def unit_of(header: str) -> Unit:
    """Read the unit from a header or a title. It stands in brackets, or at the end, or after "in"."""
    text = folded(header).replace("_", " ")
    if (_RATE.search(text) and not re.search(rf"\b{_UNIT}\.? ?{_PER}", text)) or _PER_OTHER.search(text):
        return Unit(other="rate")
    per_piece = _PER_PIECE.search(text)
    pieces = int(per_piece[1] or 1) or None if per_piece else None
    if re.search(r"(?<!:)\b(?:mm?|min):(?:ss?|sec)\b", text):
        return Unit(pieces=pieces, is_minutes_and_seconds=True)
    text = re.sub(r"\[?\bh+\]?:(?:mm?|min)\b(?::ss)?", " ", _PER_PIECE.sub("/", text))
    # Brackets with a number describe the machine, as in "Press (200 t)".
    insides = [inside for inside in re.findall(r"[(\[](.*?)[)\]]", text) if not re.search(r"(?<![a-z])\d", inside)]
    bracketed = [word for inside in insides for word in re.findall(r"[^\s/,;.]+", inside)]
    outside = re.findall(r"[^\s/,;:.-]+", re.sub(r"[(\[].*?[)\]]|\blags? min", " ", text))
    # Outside brackets, a short word is more likely part of a name, as in "Machine H" or "Spray gun".
    is_marked = re.search(r"(?:_|, ?|/ ?| in )[sh]$|(?:^| )[sh] ?/", header) is not None
    last = [word for word in outside[-1:] if is_marked or re.fullmatch(_PLAINLY_A_UNIT, word)]
    after_in = [word for before, word in pairwise(outside) if before in ("in", "en", "em", "w")]
    first = [word for word in outside[:1] if len(word) > 4 and re.fullmatch(_PLAINLY_A_UNIT, word)]
    for word in (*bracketed, *last, *after_in, *first):
        if unit := time_unit(word):
            return Unit(unit, pieces)
    candidates = [word for word in bracketed if word != "m" and len(bracketed) < 3] + last
    for kind, pattern in (("mass", _MASS), ("week", _WEEK), ("amount", _OTHER)):
        if not pieces and any(re.fullmatch(pattern, word) for word in candidates):
            return Unit(other=kind)
    return Unit(pieces=pieces)


def name_without_unit(header: str) -> str:
    """Take a unit off the end of a name: "Saw (min/pc)" is "Saw"."""
    cuts = [match.start() for match in re.finditer(r"[ _(\[]", header)]
    return next(
        (
            name
            for cut in cuts[::-1]
            if (name := header[:cut].rstrip(" ,"))
            and not any(unit_of(name))
            and name.count("(") == name.count(")")
            and name.count("[") == name.count("]")
        ),
        header,
    )


def bare_name(name: str) -> str:
    """A name without its unit, if it has one."""
    return name_without_unit(name) if any(unit_of(name)) else name


@lru_cache(4096)
def name_key(name: str) -> str:
    """What the ways to write a machine's or a column's name share: "Press 1 (min)" is "press1"."""
    return re.sub(r"[ _]", "", spelling(bare_name(name)))


def duration(cell: str, is_minutes_and_seconds: bool = False) -> tuple[float, str] | None:
    """The seconds in a cell such as "1:30", "1h30" or "90 min", and the smallest unit that it uses. Otherwise None."""
    if len(cell) > 40 or not (cell[:1].isdigit() or cell[:1] == "P"):
        return None
    if match := _CLOCK.fullmatch(re.sub(r"^(\d+)h(\d\d)$", r"\1:\2", cell)):
        days, hours, minutes, seconds = map(float, match.groups("0"))
        if is_minutes_and_seconds and match[4] is None:
            return 60 * hours + minutes, "s"
        return ((24 * days + hours) * 60 + minutes) * 60 + seconds, "s" if seconds else "min"
    # A lone capital letter makes a name, such as 2D or 3M.
    if re.fullmatch(r"\d+[A-Z]", cell) or not (match := _SPELLED.fullmatch(folded(cell))) or not any(match.groups()):
        return None
    parts = [(amount, unit) for amount, unit in zip(match.groups(), ("d", "h", "min", "s"), strict=True) if amount]
    return sum(float(amount.replace(",", ".")) * SECONDS_IN[unit] for amount, unit in parts), parts[-1][1]
