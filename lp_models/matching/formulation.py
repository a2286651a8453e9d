"""The assignment LP with sides, and Edmonds' LP without."""

from itertools import combinations
from typing import Any

from lp_models.matching.costs import exactly
from lp_models.offline import Formulation
from online.errors import InputError
from online.matching.instance import Matching
from online.numbers import round_down

MOST_WRITTEN = 500  # requests
MOST_WITH_ODD_SETS = 12  # there are exponentially many; past this, integrality stands for them


def formulate(instance: Matching) -> Any:
    from pulp import LpMinimize, LpProblem, lpSum

    n, signs, cost = len(instance.requests), instance.columns.signs, exactly(instance)
    if n > MOST_WRITTEN:
        raise InputError(f"the model is written out for up to {MOST_WRITTEN:,} requests")
    model = LpProblem("matching", LpMinimize)
    pairs = [(i, j) for i, j in combinations(range(n), 2) if signs[i] == -signs[j]]
    pair = {(i, j): model.add_variable(f"pair_{i}_{j}", 0, 1, "Integer") for i, j in pairs}

    def leaving(inside: tuple[int, ...]) -> Any:
        ends = ((min(i, j), max(i, j)) for i in inside for j in range(n) if j not in inside)
        return lpSum(pair[key] for key in ends if key in pair)

    model += lpSum(round_down(cost(i, j)[0]) * pair[i, j] for i, j in pairs)
    for i in range(n):
        model += leaving((i,)) == 1, f"request_{i}"
    if not instance.sided and n <= MOST_WITH_ODD_SETS:
        for size in range(3, n // 2 + 1, 2):  # a set and its complement give the same row
            for inside in combinations(range(n), size):
                model += leaving(inside) >= 1, "odd_" + "_".join(map(str, inside))
    return model


def _decode(instance: Matching, values: dict[str, float]) -> dict[str, Any]:
    chosen = [name.split("_")[1:] for name, x in values.items() if x > 0.5]
    return {"pairs": sorted([int(i), int(j)] for i, j in chosen)}


FORMULATION = Formulation(formulate, _decode)
