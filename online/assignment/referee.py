"""The rules of budgeted repeated matching.

An algorithm has `assign(edges, loads)`. It sees one step's edges, heaviest first, and what the
servers hold, and returns the edges that it takes, for good. A randomized one may have
`cases(setting)`: equally likely deterministic versions of itself whose mean is its expectation.
"""

import reprlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from online.assignment.instance import Assignment, Edge
from online.assignment.loads import Loads
from online.errors import RuleError
from online.referee import Run, begin, sampled, stream


@dataclass(frozen=True)
class Setting:
    """What an algorithm knows before the first step. `spans` are the least and the greatest."""

    capacities: tuple[float, ...]
    objective: str
    spans: tuple[int, int] | None
    rng: np.random.Generator


class Policy(Protocol):
    def assign(self, edges: Sequence[Edge], loads: Loads) -> Iterable[Edge]:
        """Some of the edges, with no job or server twice, that fit if the objective is hard."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Tally:
    """The exact `value`, what each job `earned`, and each server's `peak` share of its capacity."""

    value: Fraction
    earned: list[float]
    peak: list[float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Allocation(Run):
    """`taken` has the edges of each case, and `earned` and `peak` are means over the cases."""

    taken: list[list[Edge]]
    earned: np.ndarray
    peak: np.ndarray


def tally(instance: Assignment, taken: Iterable[Edge]) -> Tally:
    """Score edges that come in order of time, for algorithms and offline solutions alike."""
    graph = instance.graph
    loads, total = Loads(graph.capacities), 0
    earned, peak = [0.0] * len(instance.jobs), [0.0] * len(instance.servers)
    latest, placed = [-1] * len(instance.servers), set()
    for edge in taken:
        i, when = edge.server, f"step {edge.time}"
        loads.release(edge.time)
        if edge.job in placed:
            raise RuleError(when, f"job {edge.job} may go to one server only")
        if latest[i] == edge.time:
            raise RuleError(when, f"server {instance.servers[i].name!r} may take one job a step")
        if instance.objective == "hard" and not loads.fits(edge):
            raise RuleError(when, f"server {instance.servers[i].name!r} would pass its capacity")
        gain = min(edge.units, max(graph.capacities[i] - loads.held[i], 0))
        loads.add(edge)
        placed.add(edge.job)
        total, latest[i] = total + gain, edge.time
        earned[edge.job], peak[i] = gain / graph.scale, max(peak[i], loads.fill(i))
    return Tally(value=Fraction(total, graph.scale), earned=earned, peak=peak)


def solution_of(instance: Assignment, taken: Iterable[Edge]) -> dict[str, Any]:
    servers: list[int | None] = [None] * len(instance.jobs)
    for edge in taken:
        servers[edge.job] = edge.server
    return {"servers": servers}


def _setting(instance: Assignment, rng: np.random.Generator) -> Setting:
    capacities = tuple(server.capacity for server in instance.servers)
    return Setting(capacities, instance.objective, instance.span_range, rng)


def simulate(
    instance: Assignment, policy: Policy, rng: np.random.Generator, steps: Any = None
) -> list[Edge]:
    """The edges that a policy takes. Whether they obey the rules is for `tally` to say."""
    player = begin(policy, _setting(instance, rng), "assign")
    loads, taken = Loads(instance.graph.capacities), []
    for edges in instance.graph.steps if steps is None else steps:
        loads.release(time := edges[0].time)
        answer = player.assign(edges, loads)
        chosen: list[Any] = list(answer) if isinstance(answer, Iterable) else [None]
        offered = {id(edge) for edge in edges}
        if not all(id(edge) in offered for edge in chosen):
            rule = f"assign must return a list of this step's edges, not {reprlib.repr(answer)}"
            raise RuleError(f"step {time}", rule)
        for edge in chosen:
            loads.add(edge)
        taken += chosen
    return taken


def _allocation(instance: Assignment, cases: list[list[Edge]]) -> Allocation:
    tallies = [tally(instance, taken) for taken in cases]
    best = max(range(len(cases)), key=lambda k: tallies[k].value)
    return Allocation(
        value=float(sum(each.value for each in tallies) / len(cases)),
        details={"jobs_assigned": sum(map(len, cases)) / len(cases)},
        solution=solution_of(instance, cases[best]),
        taken=cases,
        earned=np.mean([each.earned for each in tallies], axis=0),
        peak=np.mean([each.peak for each in tallies], axis=0),
    )


def play(instance: Assignment, policy: Any, seed: int = 0, runs: int | None = None) -> Allocation:
    def once(rng: np.random.Generator) -> Allocation:
        cases = policy.cases(_setting(instance, rng)) if hasattr(policy, "cases") else None
        return _allocation(instance, [simulate(instance, case, rng) for case in cases or [policy]])

    return sampled(once, seed, runs)


def past(instance: Assignment, policy: Policy, seed: int, future: int) -> list[Edge]:
    """The edges taken in the first half, when the second half loses edges by the seed `future`."""
    steps, rng = instance.graph.steps, stream(future)
    early = steps[: len(steps) // 2]
    late = [tuple(edge for edge in edges if rng.random() < 0.5) for edges in steps[len(early) :]]
    taken = simulate(instance, policy, stream(seed, 0), [*early, *filter(None, late)])
    return [edge for edge in taken if early and edge.time <= early[-1][0].time]
