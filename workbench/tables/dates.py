"""Dates as people spell them, and lengths of time."""

import re
import warnings
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from fractions import Fraction
from typing import Any
from zoneinfo import ZoneInfo

from online.errors import InputError

_SECONDS: dict[str, Any] = {
    "millisecond": Fraction(1, 1000),
    "second": 1,
    "minute": 60,
    "hour": 3600,
}
_SECONDS |= {"day": 86400, "week": 604800}
_SHORT = {"ms": "millisecond", "s": "second", "sec": "second", "m": "minute", "min": "minute"}
_SHORT |= {"h": "hour", "hr": "hour", "d": "day", "w": "week"}
_LOCAL = re.compile(r"(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)\b(?!:),?")
_DATED = re.compile(
    r"\d{4}[./-]\d\d?[./-]\d|\d\d?:\d\d|\d{8}T|\d.*[a-z]{3}.*\d|[a-z]{3}.*\d{4}", re.I
)
# Only abbreviations with one meaning: CST and IST have several.
_HOURS = {"CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9, "EST": -5, "EDT": -4, "CDT": -5}
_HOURS |= {"MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DEFAULTS = datetime(1972, 1, 1), datetime(1976, 3, 3)


def unit_seconds(text: str) -> Fraction:
    """
    >>> unit_seconds("hours"), unit_seconds("40ms")
    (Fraction(3600, 1), Fraction(1, 25))
    """
    if found := re.fullmatch(r"(\d{0,9}\.?\d{1,9})? ?([a-z]+)", text.strip().lower()):
        word = found[2] if found[2] in _SHORT else found[2].removesuffix("s")
        if seconds := Fraction(found[1] or 1) * _SECONDS.get(_SHORT.get(word, word), 0):
            return seconds
    raise InputError(
        f"--time-unit {text!r} should be seconds, minutes, hours, days, or a length such as 40ms"
    )


def zone_named(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"--timezone {name!r} should be a name such as Europe/Paris") from None


def date_order(cells: Iterable[Any]) -> str:
    """Whether dates like 3/4/2024 are "dmy" or "mdy" here."""
    orders, doubtful = set(), None
    for cell in cells:
        if isinstance(cell, str) and (found := _LOCAL.match(cell)):
            first, second = int(found[1]), int(found[3])
            if first > 12 or second > 12 or found[2] == ".":
                orders.add("mdy" if second > 12 else "dmy")
            elif first != second:
                doubtful = doubtful or cell
    if len(orders) > 1 or (doubtful and not orders):
        example = repr(doubtful) if doubtful else "the dates"
        raise InputError(
            f"the day or the month may come first in {example}: "
            "add --date-order dmy or --date-order mdy"
        )
    return orders.pop() if orders else "dmy"


def is_date(cell: Any) -> bool:
    for order in ("dmy", "mdy"):
        try:
            read_date(cell, order)
        except ValueError:
            continue
        return True
    return False


def is_time_of_day(cell: Any) -> bool:
    return isinstance(cell, time) or bool(re.match(r"\d\d?:\d\d", str(cell)))


def joined(day: Any, clock: Any) -> str:
    """One cell for a date and a time of day. It is blank if either is."""
    if "" in (day, clock):
        return ""
    return f"{day.date() if isinstance(day, datetime) else day} {clock}"


def read_date(cell: Any, order: str) -> datetime:
    """A time of day alone is put on one fixed day."""
    if isinstance(cell, datetime):
        return cell
    if isinstance(cell, date | time):
        cell = cell.isoformat()
    if not isinstance(cell, str) or len(cell) > 80:
        raise ValueError("is not a number or a date")
    if found := _LOCAL.match(cell):
        day, month = (found[1], found[3]) if order == "dmy" else (found[3], found[1])
        year = found[4] if len(found[4]) == 4 else ("20" if found[4] < "69" else "19") + found[4]
        cell = f"{year}-{month:0>2}-{day:0>2}{cell[found.end() :]}"
    try:
        if not _DATED.search(cell):
            raise ValueError
        try:
            return datetime.fromisoformat(cell)
        except ValueError:
            return _spelt_out(cell)
    except (ValueError, ArithmeticError):
        raise ValueError("is not a number or a date") from None
    except RuntimeWarning:
        raise ValueError("has an unknown time zone; write it as an offset, like +05:30") from None


def _spelt_out(text: str) -> datetime:
    from dateutil import parser

    text = re.sub(r"(GMT|UTC)(?=[-+]\d)", "", text)  # dateutil reverses the sign after these
    zones = {name: 3600 * hours for name, hours in _HOURS.items()}
    with warnings.catch_warnings(action="error"):
        first, second = (parser.parse(text, default=day, tzinfos=zones) for day in _DEFAULTS)
    # What the text leaves out comes from the default: all of the date or none may be missing.
    if first != second and (first.date(), second.date()) != tuple(d.date() for d in _DEFAULTS):
        raise ValueError
    first.utcoffset()  # raises for an offset of a day or more
    return first


def seconds_of(moment: datetime, zone: tzinfo | None) -> Fraction:
    """Unix seconds, exactly."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone or UTC)
    return Fraction((moment - _EPOCH) // timedelta(microseconds=1), 10**6)
