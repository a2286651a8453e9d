"""A dual solution from a greedy run, worth at most 3·ALG: Theorem 3.1 by dual fitting.

An edge to a server that is never retired lost to a heavier one at its job or at its server's step,
so those two rows get their matched weights. An edge to a retired server is paid by that server's
capacity, at most twice what it holds.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from lp_models.assignment.formulation import FORMULATION, leaders
from online.assignment.instance import Assignment, Edge
from online.assignment.online_greedy import HALF, OnlineGreedy
from online.assignment.random_greedy import RandomOnlineGreedy
from online.assignment.referee import Allocation
from online.numbers import exact


def fitted(instance: Assignment, taken: Iterable[Edge], share: Fraction) -> dict[str, Any]:
    """`share` is the fill above which greedy retired a server."""
    matched, held = {edge.job: edge for edge in taken}, Counter[int]()
    for edge in matched.values():
        held[edge.server] += edge.units
    retired = {i for i, units in held.items() if units > share * instance.graph.capacities[i]}
    prices = defaultdict(list, {f"capacity_{i}": [1.0] for i in retired})
    for j, leader in leaders(instance).items():
        prices[f"job_{leader}"].append(matched[j].weight if j in matched else 0.0)
    for edge in matched.values():
        if edge.server not in retired:
            prices[f"step_{edge.server}_{edge.time}"].append(edge.weight)
    # Jobs that share a row take their least price, which covers the same edges for less.
    rows = FORMULATION.model(instance).row
    return {"multipliers": {name: min(y) for name, y in prices.items() if name in rows and min(y)}}


def fit(instance: Assignment, algorithm: Any, run: Allocation) -> dict[str, Any] | None:
    """The randomized algorithm's two cases together are its shadow set, a greedy run."""
    if isinstance(algorithm, OnlineGreedy):
        return fitted(instance, run.taken[0], 1 - exact(algorithm.alpha))
    if isinstance(algorithm, RandomOnlineGreedy) and not algorithm.sampled:
        return fitted(instance, [*run.taken[0], *run.taken[1]], HALF)
    return None
