"""The rules of joint replenishment.

An algorithm has `act(time, arrivals)`. It is called when requests arrive and when it asked to be
woken, and returns the requests to serve now and when to wake it next. It never learns whether more
requests will come.
"""

import heapq
import math
import reprlib
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Protocol

import numpy as np

from online.curves import Curve
from online.errors import RuleError
from online.jrp.instance import Jrp
from online.numbers import show
from online.referee import Run, begin, sampled, stream

MOST_IDLE = 1_000_000  # wake-ups in a row with no arrival and nothing served


@dataclass(frozen=True)
class Setting:
    """What an algorithm knows before the first request."""

    service: Curve
    rng: np.random.Generator


@dataclass(frozen=True, eq=False, slots=True)
class Arrival:
    """A request as an algorithm sees it. With a `delay`, its deadline is infinite."""

    index: int
    item: str
    weight: float
    time: float
    deadline: float
    delay: Curve | None


class Policy(Protocol):
    def act(self, time: float, arrivals: list[Arrival]) -> tuple[Iterable[Arrival], float | None]:
        """The requests of one service now, if any, and the time of the next call, or None."""


@dataclass(eq=False, slots=True)
class Service:
    """The referee fills in the first two fields; an algorithm with levels keeps the others.

    Attributes
    ----------
    requests
        Indices into the instance's requests.
    level, kind
        The piece of the cost, from 1, and "primary", "normal", "upgrade" or "tail".
    charged_cost
        What the analysis counts for it: at most 3σ, by Lemmas 3.2.3 and 4.1.6.
    """

    time: float
    requests: list[int]
    level: int | None = None
    kind: str | None = None
    charged_cost: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Schedule(Run):
    """`services` are in order of time. An algorithm with levels lists its empty ones too."""

    services: list[Service]


def _ask(player: Policy, time: float, arrivals: list[Arrival]) -> tuple[list[Any], float]:
    answer = player.act(time, arrivals)
    if not (isinstance(answer, tuple | list) and len(answer) == 2 and _iterable(answer[0])):
        rule = f"act must return (requests to serve, time to wake), not {reprlib.repr(answer)}"
        raise _broken(time, rule)
    wake = math.inf if answer[1] is None else answer[1]
    number = type(wake) is float or (isinstance(wake, Real) and not isinstance(wake, bool))
    if not (number and wake >= time):
        raise _broken(time, f"the time to wake must be None, now or later, not {wake!r}")
    return list(answer[0]), float(wake)


def _iterable(value: Any) -> bool:
    return hasattr(value, "__iter__")


def _broken(time: float, rule: str) -> RuleError:
    return RuleError(f"time {show(time)}", rule)


def _named(request: Arrival) -> str:
    return f"the request for {request.item!r} from time {show(request.time)}"


def _serve(player: Policy, requests: list[Arrival]) -> list[Service]:
    """Call the player, event by event, until nothing waits and nothing is to come."""
    coming, services = deque(requests), []
    waiting: set[Arrival] = set()
    deadlines: list[tuple[float, int]] = []
    time, wake, idle = 0.0, math.inf, 0
    while coming or waiting:
        last, time = time, min(wake, coming[0].time if coming else math.inf)
        while deadlines and deadlines[0][0] < time:
            if (late := requests[heapq.heappop(deadlines)[1]]) in waiting:
                raise _broken(late.deadline, f"{_named(late)} missed its deadline")
        if time == math.inf:
            first = min(waiting, key=lambda request: request.index)
            raise _broken(last, f"{_named(first)} is never served: ask to be woken")
        arrivals = []
        while coming and coming[0].time == time:
            arrivals.append(request := coming.popleft())
            if request.delay is None:
                heapq.heappush(deadlines, (request.deadline, request.index))
        waiting.update(arrivals)
        idle = 0 if arrivals else idle + 1
        served, wake = _ask(player, time, arrivals)
        for request in served:
            if not isinstance(request, Arrival) or request not in waiting:
                what = _named(request) if isinstance(request, Arrival) else reprlib.repr(request)
                raise _broken(time, f"only waiting requests can be served, and {what} is not one")
            waiting.remove(request)
        if served:
            services.append(Service(time, [request.index for request in served]))
            idle = 0
        elif idle > MOST_IDLE:
            raise _broken(time, f"it woke {MOST_IDLE:,} times in a row and served nothing")
    return services


def costs(instance: Jrp, services: list[Service]) -> tuple[float, float]:
    """The cost of the services and that of the delay, under the instance's own curves."""
    weights, delays, requests = instance.items, instance.delays, instance.requests
    serving, waiting = [], []
    for service in services:
        if items := {requests[r].item for r in service.requests}:
            serving.append(instance.service(math.fsum(weights[item] for item in items)))
        for r in service.requests:
            if (delay := delays[r]) is not None:
                waiting.append(delay(service.time - requests[r].time))
    if not sum(waiting) < 1e300:
        raise _broken(services[-1].time, "the delay is too large to count")
    return math.fsum(serving), math.fsum(waiting)


def simulate(instance: Jrp, policy: Policy, rng: np.random.Generator) -> Schedule:
    """One run. O(n log n) beside the policy's own work."""
    player = begin(policy, Setting(instance.service, rng), "act")
    weights = instance.items
    requests = [
        Arrival(k, r.item, weights[r.item], r.time, math.inf if delay else r.deadline or 0.0, delay)
        for k, (r, delay) in enumerate(zip(instance.requests, instance.delays, strict=True))
    ]
    services = _serve(player, requests)
    serving, waiting = costs(instance, services)
    details: dict[str, Any] = {"services": len(services), "service": serving, "delay": waiting}

    # In hindsight each service can move back to the last arrival before it.
    times, served = np.array([r.time for r in requests]), np.empty(len(requests))
    for service in services:
        served[service.requests] = times[times.searchsorted(service.time, "right") - 1]
    if labelled := getattr(player, "labelled_services", None):
        services = labelled
        details["levels"] = dict(Counter(str(service.level) for service in services))
        details["kinds"] = dict(Counter(service.kind for service in services))
    solution = {"served": served.tolist()}
    return Schedule(value=serving + waiting, details=details, solution=solution, services=services)


def play(instance: Jrp, policy: Policy, seed: int = 0, runs: int | None = None) -> Schedule:
    return sampled(lambda rng: simulate(instance, policy, rng), seed, runs)


def past(instance: Jrp, policy: Policy, seed: int, future: int) -> list[Any]:
    """The services of the first half, when the second is drawn anew from the seed `future`."""
    requests, rng = instance.requests, stream(future)
    cut = requests[(len(requests) - 1) // 2].time
    kept = [request for request in requests if request.time <= cut]
    time, gap = cut, (1 + requests[-1].time - cut) / len(requests)
    for k in rng.integers(len(requests), size=len(requests) - len(kept) + 1):
        time, like = math.nextafter(time + rng.exponential(gap), math.inf), requests[k]
        deadline = None if like.deadline is None else time + (like.deadline - like.time)
        kept.append(like.model_copy(update={"time": time, "deadline": deadline}))
    run = simulate(instance.model_copy(update={"requests": tuple(kept)}), policy, stream(seed, 0))
    return [(service.time, service.requests) for service in run.services if service.time <= cut]
