"""The best assignment that the time allows. The integer program hides subset sum."""

import math
from dataclasses import replace
from itertools import groupby
from operator import attrgetter
from typing import Any

from lp_models.assignment.formulation import FORMULATION, leaders
from lp_models.effort import Effort
from lp_models.offline import Found
from online.assignment.baselines import FillGreedy, Msvv
from online.assignment.instance import Assignment, Edge
from online.assignment.load_balance import ParallelLoadBalance
from online.assignment.online_greedy import OnlineGreedy, UniformGreedy
from online.assignment.random_greedy import (
    RandomNonUniformGreedy,
    RandomOnlineGreedy,
    RandomUniformGreedy,
)
from online.assignment.referee import play

DEFAULT_SECONDS = 15.0  # the last fraction of a percent can take for ever
MOST_SEARCHED = 30_000  # variables; past it, the LP is rounded instead
MOST_SOLVED = 500_000  # variables; past it, the LP is not tried
MOST_ENUMERATED = 100_000
_ONLINE = (
    FillGreedy,
    Msvv,
    OnlineGreedy,
    UniformGreedy,
    ParallelLoadBalance,
    RandomOnlineGreedy,
    RandomUniformGreedy,
    RandomNonUniformGreedy,
)


def _best_edges(instance: Assignment) -> dict[str, Any]:
    """The simplest dual: no job earns more than its heaviest edge."""
    own, prices = set(leaders(instance).values()), {}
    for j, edges in groupby(instance.graph.edges, attrgetter("job")):
        if j in own:
            prices[f"job_{j}"] = max(edge.weight for edge in edges)
    return {"multipliers": prices}


def solve(instance: Assignment, effort: Effort) -> Found:
    size, found = len(FORMULATION.model(instance).names), None
    if size <= MOST_SOLVED or effort.solver:
        limited = Effort(effort.solver, effort.time_limit or DEFAULT_SECONDS)
        found = FORMULATION.solve(instance, limited, size > MOST_SEARCHED and not effort.solver)
    if found is None or not math.isfinite(found.bound or 0):
        found = Found(None, _best_edges(instance), "each job's heaviest edge")
    # With a gap left, an online algorithm may have done better than the search.
    rules: list[Any] = [kind() for kind in _ONLINE]
    usable = (rule for rule in rules if not (hasattr(rule, "skip") and rule.skip(instance)))
    return replace(found, fallbacks=(play(instance, rule).solution for rule in usable))


def quick(instance: Assignment) -> float | None:
    """Depth-first search over the jobs, cut off where the rest cannot beat the best."""
    graph, hard = instance.graph, instance.objective == "hard"
    by_job = groupby(graph.edges, attrgetter("job"))
    options = [sorted(edges, key=lambda edge: -edge.units) for _, edges in by_job]
    if math.prod(len(edges) + 1 for edges in options) > MOST_ENUMERATED:
        return None
    rest = [sum(edges[0].units for edges in options[k:]) for k in range(len(options) + 1)]
    chosen: list[list[Edge]] = [[] for _ in graph.capacities]
    best = 0

    def search(k: int, value: int) -> None:
        nonlocal best
        best = max(best, value)
        if value + rest[k] <= best:
            return
        for edge in options[k]:
            own, room = chosen[edge.server], graph.capacities[edge.server]
            for other in own:
                if not other.span or other.time + other.span > edge.time:
                    room -= other.units
            if (not own or own[-1].time < edge.time) and room >= (edge.units if hard else 1):
                own.append(edge)
                search(k + 1, value + min(edge.units, room))
                own.pop()
        search(k + 1, value)

    search(0, 0)
    return best / graph.scale
