"""Find a table's header, and the column of each field."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from online.errors import InputError
from workbench.tables.dates import is_date
from workbench.tables.numbers import is_number

MOST_TITLE_ROWS = 30


def words(header: Any) -> list[str]:
    """
    >>> words(" InvoiceDate (UTC)")
    ['invoice', 'date']
    """
    bare = re.sub(r"[(\[][^()\[\]]*[)\]]", "", str(header)[:200])
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold())


def key(header: Any) -> str:
    """What is left of a header without its case, spaces and unit."""
    return "".join(words(header))


def has_data(row: Iterable[Any]) -> bool:
    return any(is_number(cell) or is_date(cell) for cell in row)


def header_row(rows: Sequence[list[Any]], names: Iterable[str]) -> int | None:
    """The row of words that has the most `names`, or else the widest one above the data."""
    known = {key(name) for name in names if not name.isdigit()} - {""}
    usual = Counter(map(len, rows[-200:])).most_common(1)[0][0]
    top = rows[:MOST_TITLE_ROWS]
    named = [sum(key(cell) in known for cell in row) for row in top]
    first = next((k for k, row in enumerate(top) if has_data(row) and len(row) >= usual), len(top))
    candidates = [
        k
        for k, row in enumerate(top)
        if not has_data(row) and 2 * len(row) > usual and (named[k] or k < first)
    ]
    if candidates:
        return max(candidates, key=lambda k: (named[k], len(top[k]), -k if named[k] else k))
    # Users may be called 1, 2, 3, but only after a column that names the time.
    return first if first < len(top) and key(top[first][0]) in known else None


def match(
    headers: list[str], spellings: Mapping[str, Sequence[str]], given: dict[str, int]
) -> dict[str, int]:
    """Each field's column: as `given`, by its `spellings` in order, or by a header's last word."""
    place = dict(given)
    for loose in (False, True):
        keys = ["".join(words(header)[-1:]) if loose else key(header) for header in headers]
        for name, options in spellings.items():
            for word in (key(x) for x in options if len(x) > 3 or not loose):
                hits = [j for j, x in enumerate(keys) if x == word and j not in place.values()]
                if name in place or not hits:
                    continue
                if len(hits) > 1:
                    if loose:
                        break
                    rivals = " or ".join(f"{headers[j]!r} ({j + 1})" for j in hits)
                    raise InputError(f"{name!r} may be {rivals}: add --column {name}=NUMBER")
                place[name] = hits[0]
                if loose:
                    message = "Reading the column %r as %s."
                    logging.getLogger("workbench").warning(message, headers[hits[0]], name)
    return place
