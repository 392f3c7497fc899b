"""Parses dates as people type them."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta

DATE_ORDERS = "dmy", "mdy"

# How each month's name begins in English, German, French, Spanish, Portuguese, Italian, Dutch, Polish and Turkish.
_MONTHS = (
    "jan|ene|gen|sty|oca",
    "feb|fev|lut|sub",
    "mar|mrz|mrt|maa|maer",
    "apr|avr|abr|kwi|nis",
    "ma[yij]|mag|mei",
    "jun|juin|giu|cze|haz",
    "jul|juil|lug|lip|tem",
    "aug|aou|ago|sie|agu",
    "sep|set|wrz|eyl",
    "o[ck]t|out|ott|paz|eki",
    "nov|lis|kas",
    "de[cz]|dic|gru|ara",
)
_TIME = re.compile(
    r"(?:[ ,]+(?:at |um )?|(?<=\d)t)(?P<hour>\d{1,2})(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"|(?= ?[ap]\.?m))(?: ?(?P<half>[ap])\.?m\.?)?(?: ?(?:h|uhr))?(?: ?(?:z|utc|[+-]\d\d:?\d\d))?$"
)
_ZONE = re.compile(r":\d\d(?:\.\d+)? ?(?:z|utc|[+-]\d\d:?\d\d)$", re.IGNORECASE)
_WEEKDAY = r"(?:[a-z]{2,10}[.,]* )?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th|er)?"
_SHAPES = [
    re.compile(_WEEKDAY + shape)
    for shape in (
        r"(?P<year>\d{4}) ?[-/.年] ?(?P<month>\d{1,2}|[a-z]{3,}) ?[-/.月] ?(?P<day>\d{1,2})[.日]?",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<first>\d{{1,2}})(?P<mark>[-/.]) ?(?P<second>\d{{1,2}})(?:(?P=mark) ?{_YEAR})?\.?",
        r"(?P<first>\d\d?)(?P<mark>)(?P<second>\d\d)(?P<year>20\d\d)",
        rf"{_DAY}[-/. ]*(?:de |of )?(?P<month>[a-z]{{3,}})\.?(?:[-/, ]*(?:de )?{_YEAR})?",
        rf"(?P<month>[a-z]{{3,}})[-/. ]+{_DAY}(?:[-/, ]+{_YEAR})?",
    )
]


def _split(text: str) -> tuple[dict[str, str], dict[str, str] | None] | None:
    """The fields of a text's date and of its time of day. None if it does not have the shape of a date."""
    letters = unicodedata.normalize("NFKD", text[:60].casefold().replace("ı", "i"))
    text = " ".join("".join(each for each in letters if not unicodedata.combining(each)).split())
    clock = _TIME.search(text)
    for shape in _SHAPES:
        if match := shape.fullmatch(text[: clock.start()] if clock else text):
            fields = match.groupdict("")
            if fields.get("month", "").isalpha():
                found = [number for number, start in enumerate(_MONTHS, 1) if re.match(start, fields["month"])]
                if not found:
                    continue
                fields["month"] = str(found[0])
            return fields, clock.groupdict("") if clock else None
    return None


def check_date_order(order: str | None) -> None:
    if order not in (None, *DATE_ORDERS):
        raise ValueError(f"--date-order must be dmy or mdy, not {order!r}")


def is_date(text: str) -> bool:
    """Whether a text has the shape of a date. Some numbers have, such as 2.03 and 20270302."""
    return _split(text) is not None


def has_zone(text: str) -> bool:
    return _ZONE.search(text) is not None


def shown_order(texts: Iterable[str]) -> str | None:
    """Whether the day comes first ("dmy") or the month ("mdy"), as far as these dates show it.

    A number above 12 can only be a day. Failing that, dates with dots have the day first, as everywhere that dots are
    usual. Raises ValueError if the dates contradict each other.
    """
    shown: dict[str, str] = {}
    marks = set()
    for text in texts:
        if (parts := _split(text)) is not None and "first" in (fields := parts[0]):
            marks.add(fields["mark"])
            first, second = int(fields["first"]), int(fields["second"])
            if min(first, second) <= 12 < max(first, second):
                shown.setdefault("dmy" if first > 12 else "mdy", text)
    if len(shown) > 1:
        raise ValueError(f"{shown['dmy']!r} has the day first, but {shown['mdy']!r} the month")
    return next(iter(shown), "dmy" if marks == {"."} else None)


def parse_date(text: str, order: str | None = None, near: date | None = None) -> date:
    """Parse a date, into a `datetime` if it has a time of day. A time zone is left out.

    Args:
        text: Such as "2027-03-01 06:00", "01.03.2027", "3/1/2027 6:00 PM" or "1 Mar 2027".
        order: "dmy" or "mdy", for a date that does not show it.
        near: A date without a year gets the year that brings it nearest to this day.
    """
    if (parts := _split(text)) is None:
        raise ValueError(f"{text[:40]!r} is not a date: write it as in 2027-03-01 06:00")
    fields, clock = parts
    if "first" in fields:
        first, second, order = int(fields["first"]), int(fields["second"]), order or shown_order([text])
        if order is None and first != second and first <= 12:
            raise ValueError(
                f"{text!r} could have the day or the month first: say which with --date-order dmy or --date-order mdy"
            )
        month, day = (first, second) if order == "mdy" else (second, first)
    else:
        month, day = int(fields["month"]), int(fields["day"])
    if fields["year"]:
        year = int(fields["year"]) + 2000 * (len(fields["year"]) == 2)
    elif near is None:
        raise ValueError(f"{text!r} has no year: give one, here or in --plan-start")
    else:
        year = near.year + round((near.month - month) / 12)
    try:
        return date(year, month, day) if clock is None else _at(date(year, month, day), clock)
    except (ValueError, OverflowError):
        raise ValueError(f"{text!r} is no day and time of the calendar") from None


def _at(day: date, clock: dict[str, str]) -> datetime:
    hour, minute, second = (int(clock[name] or 0) for name in ("hour", "minute", "second"))
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    if (hour, minute, second) == (24, 0, 0):
        return datetime.combine(day + timedelta(1), time())
    return datetime.combine(day, time(hour, minute, second))
