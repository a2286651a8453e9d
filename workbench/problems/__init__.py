"""The registry. Each name is a module here whose `PROBLEM` wires that problem's parts together."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from online.errors import unknown

if TYPE_CHECKING:
    from lp_models.offline import Offline
    from online.moves import Moves
    from online.referee import Run
    from online.schema import Instance
    from workbench.tables.table import Form

NAMES = "workmax", "secretary", "binpacking", "jrp", "matching", "assignment", "aqi"


@dataclass(frozen=True)
class Problem:
    """
    Attributes
    ----------
    quantity
        What a value measures: "work" or "cost", say.
    algorithms
        Classes whose constructors take the parameters. Beside the referee's methods, any
        algorithm may have `skip(instance)`, which gives the reason why it does not apply;
        `guarantees`, a list or a method of (instance, run); and `claim`, those in one line.
    play
        (instance, algorithm, seed, runs) → Run.
    past
        (instance, algorithm, seed, future) → the decisions in the first half of the input, when
        the second half is drawn anew from the seed `future`.
    generators
        (rng, size, …) → an instance's JSON data. The first is the default.
    example
        () → the built-in example's JSON data.
    plots
        Functions of (report, ax).
    context
        (instance) → further numbers to report beside the baseline, by name.
    """

    name: str
    title: str
    quantity: str
    instance: type[Instance]
    offline: Offline
    algorithms: Mapping[str, type]
    play: Callable[[Any, Any, int, int | None], Run]
    past: Callable[[Any, Any, int, int], Any]
    generators: Mapping[str, Callable[..., dict[str, Any]]]
    example: Callable[[], dict[str, Any]]
    plots: Mapping[str, Callable[..., Any]]
    table: Form | None = None
    moves: Moves | None = None
    context: Callable[[Any], dict[str, float]] = lambda instance: {}


def problem_named(name: object) -> Problem:
    if name not in (*NAMES, "model"):
        raise unknown("problem", name, NAMES)
    return import_module(f"workbench.problems.{name}").PROBLEM


def problem_of(instance: Any) -> Problem:
    problem = problem_named(instance.problem)
    if sense := getattr(instance, "sense", None):  # a user's model says which way it goes
        return replace(problem, offline=replace(problem.offline, sense=sense))
    return problem
