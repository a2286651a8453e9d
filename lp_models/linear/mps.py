"""MPS text, through OR-Tools' reader."""

import math
import re
from collections import defaultdict

from lp_models.model import Model, Row, assemble
from online.errors import InputError


def from_mps(text: str, sense_is_given: bool = False) -> Model:
    from google.protobuf.message import DecodeError
    from ortools.math_opt.io.python.mps_converter import mps_to_model_proto
    from pybind11_abseil.status import StatusNotOk

    if not re.search(r"^ENDATA", text, re.M):
        raise InputError("there is no ENDATA line, so the MPS file may be cut short")
    try:
        proto = mps_to_model_proto(text)
    except StatusNotOk as error:
        raise InputError(f"this is not valid MPS: {error.message}") from None
    except DecodeError:  # fixed columns can cut a letter of several bytes in two
        raise InputError(
            "a name has letters outside ASCII, which this layout cannot hold"
        ) from None
    if proto.indicator_constraints or proto.sos1_constraints or proto.sos2_constraints:
        raise InputError("only linear constraints can be certified")

    columns, rows, objective = proto.variables, proto.linear_constraints, proto.objective
    names = dict(zip(columns.ids, columns.names, strict=True))
    linear, matrix = objective.linear_coefficients, proto.linear_constraint_matrix
    costs = dict(zip(linear.ids, linear.values, strict=True))
    terms = defaultdict(list)
    for i, j, a in zip(matrix.row_ids, matrix.column_ids, matrix.coefficients, strict=True):
        terms[i].append((names[j], a))
    variables = [
        (
            names[j],
            columns.lower_bounds[k],
            columns.upper_bounds[k],
            columns.integers[k],
            costs.get(j, 0.0),
        )
        for k, j in enumerate(columns.ids)
    ]
    constraints: list[Row] = []
    for k, i in enumerate(rows.ids):
        low, high = rows.lower_bounds[k], rows.upper_bounds[k]
        if low != high and math.isfinite(high - low):  # a range, whose far side was added in floats
            places = 14 - math.floor(math.log10(max(abs(low), abs(high))))
            low, high = round(low, places), round(high, places)
        constraints.append((rows.names[k], low, high, terms[i]))
    if text.startswith("*SENSE:Maximize") and not (objective.maximize or sense_is_given):
        raise InputError(
            "only a comment says to maximise. Add --set sense=max if the costs are as you wrote "
            "them (PuLP 3), or --set sense=min if they were negated (PuLP 4)"
        )
    return assemble(
        "max" if objective.maximize else "min", variables, constraints, objective.offset
    )
