"""The exact value of an offline assignment."""

from fractions import Fraction
from typing import Any

from online.assignment.instance import Assignment, Edge
from online.assignment.referee import tally
from online.errors import InputError, RuleError
from online.schema import Frozen, Whole, parse


class _Solution(Frozen):
    """Each job's server, by number from 0, with the jobs in order of time."""

    servers: list[Whole | None]


def edges_of(instance: Assignment, solution: Any) -> list[Edge]:
    servers = parse(_Solution, solution).servers
    if len(servers) != len(instance.jobs):
        raise InputError("the solution needs one entry for each job")
    taken = [edge for edge in instance.graph.edges if servers[edge.job] == edge.server]
    for j in {j for j, i in enumerate(servers) if i is not None} - {edge.job for edge in taken}:
        raise RuleError(f"step {instance.jobs[j].time}", f"job {j} has no edge to its server")
    return taken


def score(instance: Assignment, solution: Any) -> Fraction:
    return tally(instance, edges_of(instance, solution)).value
