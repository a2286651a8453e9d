"""Speed and memory, beside peers. Each problem's module has `RACES`, `TARGETS` and `SCALING`.

A task is a function that prepares its input and returns the work to time, which returns its answer.
Each is run in a process of its own, so that peak memory is its own, after a warm-up on the built-in
example, so that compiling is left out.
"""

from collections.abc import Callable
from dataclasses import dataclass

Task = Callable[[], Callable[[], float]]


@dataclass(frozen=True)
class Race:
    """Ours should be `at_least` times faster than the peer's, with the same answer."""

    work: str
    ours: Task
    peer_name: str
    peer: Task
    at_least: float
    tolerance: float = 1e-6


@dataclass(frozen=True)
class Target:
    """A job that should end within `seconds`."""

    work: str
    task: Task
    seconds: float


@dataclass(frozen=True)
class Scaling:
    """`instance(size)` is run whole at `size` and at ten times that, and then verified."""

    unit: str
    size: int
    instance: Callable[[int], object]


def certified(instance: object, **options: object) -> float:
    """The optimum, which must come with its proof."""
    import workbench

    baseline = workbench.solve(instance, **options).baseline
    assert baseline.status == "certified", baseline
    return baseline.value
