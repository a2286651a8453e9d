"""Numbers as people type them: 1234.5, 1,234.5, 1.234,5 or 1 234,5."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

from online.errors import InputError

_SPACES = " '’\u00a0\u202f\u2009"
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}([{group}{_SPACES}]\d{{3}})+|[1-9]\d?([{group}]\d\d)+[{group}]\d{{3}}"
    )
    return re.compile(rf"[-+−]?(({grouped}|\d+)([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?")


_STYLES = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return any(pattern.fullmatch(cell) for pattern in _STYLES.values())
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def decimal_style(cells: Iterable[Any], delimiter: str | None) -> str:
    """Whether these cells use a decimal "point" or "comma"."""
    marked = [cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell)]
    # A point needs no second look, except where semicolons suggest that it may group thousands.
    if delimiter != ";" and not any("," in cell for cell in marked):
        return "point"
    votes, doubtful = Counter[str](), None
    for cell in dict.fromkeys(marked):
        fitting = [style for style, pattern in _STYLES.items() if pattern.fullmatch(cell)]
        if len(fitting) == 1:
            votes.update(fitting)
        elif fitting:
            doubtful = doubtful or cell
    if doubtful and len(votes) != 1:
        raise InputError(
            f"{doubtful!r} may have decimals or thousands: add --decimal comma or --decimal point"
        )
    return "comma" if votes["comma"] > votes["point"] else "point"


def read_number(cell: Any, style: str) -> float:
    """
    >>> read_number("1.234,5", "comma"), read_number("−1 000", "point")
    (1234.5, -1000.0)
    """
    if not isinstance(cell, str):
        number = (
            float(Decimal(cell) if isinstance(cell, int) else cell) if is_number(cell) else None
        )
    elif style == "point" and _PLAIN.fullmatch(cell):
        number = float(cell)
    elif _STYLES[style].fullmatch(cell):
        mark, group = ".," if style == "point" else ",."
        number = float(cell.translate(str.maketrans(mark + "−", ".-", group + _SPACES)))
    elif is_number(cell):
        raise ValueError(f"is not a number with a decimal {style}, as --decimal or the rest have")
    else:
        number = None
    if number is None or not math.isfinite(number):
        raise ValueError("is not a number")
    return number
