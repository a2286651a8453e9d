"""A row is a step, with a column a user; or a row is one load, with its time and user."""

import logging
from collections import defaultdict
from fractions import Fraction
from typing import Any

import numpy as np

from online.errors import InputError
from online.numbers import exact
from online.workmax.instance import MOST_LOADS
from workbench.tables.dates import is_date
from workbench.tables.headers import key
from workbench.tables.numbers import is_number
from workbench.tables.table import TIME_WORDS, Field, Form, Table

FIELDS = {
    "time": Field("step", TIME_WORDS),
    "user": Field("text", ("tenant", "customer", "client", "user id", "host", "vm", "name")),
    "load": Field("number", ("work", "demand", "usage", "cpu", "value", "amount")),
}
_COUNTERS = "", "id", "index", "row", "no", "unnamed0"


def _is_long(table: Table) -> bool:
    if table.headers:
        return {"user", "load"} <= set(table.place) or bool(
            {"user", "load"} & set(table.options.columns)
        )
    if table.options.columns:
        return set(table.options.columns) != {"time"}
    return table.width == 3 and not any(map(is_number, table.cells(1))) and len(table.rows) > 1


def _long(table: Table) -> tuple[list[str], np.ndarray]:
    rows = table.read()
    times, users = rows.columns["time"], sorted(set(rows.columns["user"]))
    first, column = min(times), {user: i for i, user in enumerate(users)}
    if (steps := max(times) - first + 1) * len(users) > MOST_LOADS:
        raise InputError(f"the times span {steps:,} steps: make them longer with --time-unit")
    totals: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for row in rows:
        totals[row["time"] - first, column[row["user"]]] += exact(row["load"])
    loads = np.zeros((steps, len(users)))
    for cell, total in totals.items():
        loads[cell] = total
    return users, loads


def _user_columns(table: Table, time: int | None) -> list[int]:
    """Every column but the time, row counters and notes."""
    columns = []
    for j in set(range(table.width)) - {time}:
        notes = len(table.rows) > 1 and not any(map(is_number, table.cells(j)))
        if notes or (table.headers and j == 0 and key(table.headers[j]) in _COUNTERS):
            if any(table.cells(j)) or (table.headers and table.headers[j]):
                name = table.headers[j] if table.headers else ""
                logging.getLogger("workbench").warning("Column %d %r is not a user.", j + 1, name)
        else:
            columns.append(j)
    if not columns:
        raise InputError(f"no column holds loads. {table.found()}")
    return sorted(columns)


def _wide(table: Table, chosen: Any) -> tuple[list[str] | None, np.ndarray]:
    time = table.place.get("time") if table.headers or table.options.columns else None
    if time is None:
        time = next((j for j, cell in enumerate(table.rows[0][1]) if is_date(cell)), None)
    if isinstance(chosen, list) and set(map(str, chosen)) <= set(table.headers):
        columns = [table.headers.index(str(user)) for user in chosen]
    else:
        columns = _user_columns(table, time)
    fields = {str(j): Field("number") for j in columns}
    table.place = {str(j): j for j in columns}
    if time is not None:
        fields["time"], table.place["time"] = Field("order"), time
    read = table.read(fields).columns
    loads = np.array([read[str(j)] for j in columns]).T
    if time is not None:
        loads = loads[np.argsort(read["time"], kind="stable")]
    return [
        table.headers[j] or f"column {j + 1}" for j in columns
    ] if table.headers else None, loads


def build(table: Table, settings: dict[str, Any]) -> dict[str, Any]:
    users, loads = _long(table) if _is_long(table) else _wide(table, settings.get("users"))
    totals = loads.sum(axis=0) if loads.any() else np.ones(loads.shape[1])
    return {"sla": (totals / totals.sum()).tolist(), "loads": loads, "users": users}


FORM = Form(FIELDS, build)
