"""The rules of matching with delays.

An algorithm has `act(time, arrivals)`. It is called when requests arrive and when it asked to be
woken, and returns the pairs to match now and when to wake it next. It learns that the input is over
only if it leaves requests waiting with no time to wake: then `finish(time)` must pair them.
"""

import math
import reprlib
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Protocol

import numpy as np

from online.curves import CEILING, Curve
from online.errors import RuleError, unknown
from online.matching.instance import Matching
from online.matching.metrics import Metric
from online.matching.spaces import Decimals
from online.numbers import show
from online.referee import DEFAULT_RUNS, Run, begin, sampled, stream

MOST_IDLE = 1_000_000  # wake-ups in a row with no arrival and no pair
SAMPLED = 10_000  # requests in all the default runs of a random algorithm, which are at least 2


@dataclass(frozen=True)
class Setting:
    """What an algorithm knows before the first request."""

    delay: Curve
    metric: Metric | None
    rng: np.random.Generator

    def distance(self, a: str | None, b: str | None) -> float:
        """Between two points, by name."""
        if self.metric is None:
            return 0.0
        index = self.metric.index
        if a is None or b is None or a not in index or b not in index:
            raise unknown("point", b if a in index else a, index)
        return float(self.metric.space.between(index[a], index[b]))


@dataclass(frozen=True, eq=False, slots=True)
class Arrival:
    """A request as an algorithm sees it."""

    index: int
    time: float
    at: str | None
    side: str | None

    def fits(self, other: "Arrival") -> bool:
        """Whether the two may be matched."""
        return self is not other and (self.side is None or self.side != other.side)


Pair = tuple[Arrival, Arrival]


class Policy(Protocol):
    def act(self, time: float, arrivals: list[Arrival]) -> tuple[Iterable[Pair], float | None]:
        """The pairs to match now, if any, and the time of the next call, or None."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Pairing(Run):
    """`pairs` are rows of two indices into the instance's requests, matched at `times`.

    `embedding` is the tree that the algorithm ran on, if it has one, with each point's node.
    `samples` are the first runs of a mean, DEFAULT_RUNS at most, or else just this one.
    """

    pairs: np.ndarray
    times: np.ndarray
    embedding: Any = None
    samples: tuple["Pairing", ...] = ()


def _broken(time: float, rule: str) -> RuleError:
    return RuleError(f"time {show(time)}", rule)


def _named(request: Arrival) -> str:
    return f"request {request.index} from time {show(request.time)}"


def _ask(player: Policy, time: float, arrivals: list[Arrival]) -> tuple[Any, float]:
    answer = player.act(time, arrivals)
    if not (isinstance(answer, tuple | list) and len(answer) == 2):
        raise _broken(time, f"act must return (pairs, time to wake), not {reprlib.repr(answer)}")
    wake = math.inf if answer[1] is None else answer[1]
    number = type(wake) is float or (isinstance(wake, Real) and not isinstance(wake, bool))
    if not (number and wake >= time):
        raise _broken(time, f"the time to wake must be None, now or later, not {wake!r}")
    return answer[0], float(wake)


def _take(pairs: Any, waiting: set[Arrival], time: float) -> list[tuple[int, int, float]]:
    """Remove legal pairs from the waiting requests."""
    if not hasattr(pairs, "__iter__"):
        raise _broken(time, f"the pairs must come as a list, not {reprlib.repr(pairs)}")
    taken = []
    for pair in pairs:
        if not (isinstance(pair, tuple | list) and len(pair) == 2):
            raise _broken(time, f"a pair must be two requests, not {reprlib.repr(pair)}")
        for request in pair:
            if not isinstance(request, Arrival) or request not in waiting:
                what = _named(request) if isinstance(request, Arrival) else reprlib.repr(request)
                raise _broken(time, f"only waiting requests can be matched, and {what} is not one")
            waiting.remove(request)
        if not pair[0].fits(pair[1]):
            raise _broken(time, f"{_named(pair[0])} and {_named(pair[1])} are on the same side")
        taken.append((pair[0].index, pair[1].index, time))
    return taken


def _match(player: Policy, requests: list[Arrival]) -> list[tuple[int, int, float]]:
    """Call the player, event by event, until nothing waits and nothing is to come."""
    coming, waiting, matches = deque(requests), set[Arrival](), []
    time, wake, idle = 0.0, math.inf, 0
    while coming or (waiting and wake < math.inf):
        time, arrivals = min(wake, coming[0].time if coming else math.inf), []
        while coming and coming[0].time == time:
            arrivals.append(coming.popleft())
        waiting.update(arrivals)
        idle = 0 if arrivals else idle + 1
        pairs, wake = _ask(player, time, arrivals)
        if taken := _take(pairs, waiting, time):
            matches += taken
            idle = 0
        elif idle > MOST_IDLE:
            raise _broken(time, f"it woke {MOST_IDLE:,} times in a row and matched nothing")
    if waiting and hasattr(player, "finish"):
        matches += _take(player.finish(time), waiting, time)
    if waiting:
        first = min(waiting, key=lambda request: request.index)
        raise _broken(time, f"{_named(first)} is never matched: ask to be woken")
    return matches


def costs(instance: Matching, pairs: np.ndarray, times: np.ndarray) -> tuple[float, float]:
    """The distance and the delay of pairs matched at these times, under the instance's curve."""
    came, matched = instance.columns.times, Decimals(times)
    waits = (matched.near - came.near[pairs.T]) + (matched.rest - came.rest[pairs.T])
    with np.errstate(over="ignore", invalid="ignore"):
        delay = float(instance.delay(waits).sum())
    return float(instance.space.between(*instance.columns.places[pairs.T]).sum()), delay


def simulate(instance: Matching, policy: Policy, rng: np.random.Generator) -> Pairing:
    """One run. O(n) beside the policy's own work."""
    player = begin(policy, Setting(instance.delay, instance.metric, rng), "act")
    requests = [Arrival(k, r.time, r.at, r.side) for k, r in enumerate(instance.requests)]
    matches = np.array(_match(player, requests))
    pairs, times = matches[:, :2].astype(int), matches[:, 2]
    distance, delay = costs(instance, pairs, times)
    if not delay < CEILING:
        raise _broken(times[-1], "the delay is too large to count")
    return Pairing(
        value=distance + delay,
        details={"distance": distance, "delay": delay},
        solution={"pairs": pairs.tolist()},
        pairs=pairs,
        times=times,
        embedding=getattr(player, "embedding", None),
    )


def play(instance: Matching, policy: Policy, seed: int = 0, runs: int | None = None) -> Pairing:
    samples: list[Pairing] = []
    parts = []

    def once(rng: np.random.Generator) -> Pairing:
        run = simulate(instance, policy, rng)
        samples.extend([run][: DEFAULT_RUNS - len(samples)])
        parts.append((run.details["distance"], run.details["delay"]))
        return run

    run = sampled(once, seed, runs or min(max(SAMPLED // len(instance.requests), 2), DEFAULT_RUNS))
    details = dict(zip(run.details, np.mean(parts, axis=0).tolist(), strict=True))
    return replace(run, details=details, samples=tuple(samples))


def past(instance: Matching, policy: Policy, seed: int, future: int) -> list[Any]:
    """The pairs of the first half, when the second is drawn anew from the seed `future`."""
    requests, rng = instance.requests, stream(future)
    cut = requests[(len(requests) - 1) // 2].time
    kept = [request for request in requests if request.time <= cut]
    sides = [request.side for request in (*requests[len(kept) :], requests[0])]
    time, gap = cut, (1 + requests[-1].time - cut) / len(requests)
    # One more pair, so that something always comes after the cut.
    for side in [*sides, {"+": "-", "-": "+", None: None}[sides[-1]]]:
        time = math.nextafter(time + rng.exponential(gap), math.inf)
        like = requests[rng.integers(len(requests))]
        kept.append(like.model_copy(update={"time": time, "side": side}))
    changed = Matching.model_construct(
        delay=instance.delay, metric=instance.metric, requests=tuple(kept)
    )
    run = simulate(changed, policy, stream(seed, 0))
    return [run.pairs[run.times <= cut].tolist(), run.times[run.times <= cut].tolist()]
