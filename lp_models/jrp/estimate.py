"""A good schedule and a good price for each request, where the IP is out of reach.

Nothing here is trusted: the checker scores both.
"""

import math
from array import array
from bisect import bisect_left
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from lp_models.jrp.costs import pieces_of, service_times
from lp_models.offline import Found
from online.compiled import jit
from online.jrp.instance import Jrp

MOST_PAIRS = 8_000_000


class _Options(NamedTuple):
    """Request r may be served at the times first[r], first[r] + 1, … for delays[starts[r]:…].

    A price up to `caps[r]` leaves it no surplus at any later time.
    """

    first: np.ndarray
    starts: np.ndarray
    delays: np.ndarray
    caps: np.ndarray
    item: np.ndarray
    weights: np.ndarray


def _options(instance: Jrp, times: list[float]) -> _Options:
    items = instance.items
    number = {item: i for i, item in enumerate(items)}
    alone = {item: instance.service(weight) for item, weight in items.items()}
    reach = MOST_PAIRS // len(instance.requests)
    first, starts, delays, caps = [], [0], array("d"), []
    for request, curve in zip(instance.requests, instance.delays, strict=True):
        arrival, t = request.time, bisect_left(times, request.time)
        cap = alone[request.item] + (curve(0.0) if curve else 0.0)
        for later in range(t, len(times)):
            if curve is None and times[later] > (request.deadline or 0):
                break
            delay = curve(times[later] - arrival) if curve else 0.0
            if delay > cap or later == t + reach:
                cap = min(cap, delay)
                break
            delays.append(delay)
        first.append(t)
        starts.append(len(delays))
        caps.append(cap)
    item = [number[request.item] for request in instance.requests]
    return _Options(*map(np.array, (first, starts, delays, caps, item, list(items.values()))))


@jit
def _batches(options: Any, pieces: np.ndarray, count: int) -> np.ndarray:
    """Each request's time in the best schedule whose services take all that waits."""
    first, starts, delays, _, item, weights = options
    ends = np.searchsorted(first, np.arange(count + 1))
    best, since = np.zeros(count + 1), np.zeros(count, dtype=np.int64)
    seen = np.full(len(weights), -1)
    for t in range(count):
        best[t + 1], weight, delay = np.inf, 0.0, 0.0
        for s in range(t, -1, -1):
            for r in range(ends[s], ends[s + 1]):
                at = starts[r] + t - s
                delay += delays[at] if at < starts[r + 1] else np.inf
                weight += weights[item[r]] * (seen[item[r]] != t)
                seen[item[r]] = t
            if delay == np.inf:
                break
            for k in range(len(pieces)):
                cost = best[s] + delay + (pieces[k, 0] + pieces[k, 1] * weight if weight else 0.0)
                if cost < best[t + 1]:
                    best[t + 1], since[t] = cost, s
    served, t = np.zeros(len(first), dtype=np.int64), count - 1
    while t >= 0:
        for r in range(ends[since[t]], ends[t + 1]):
            served[r] = t
        t = since[t] - 1
    return served


def _postpone(instance: Jrp, options: _Options, served: list[int]) -> None:
    """Leave an item for its next service wherever that saves more than the wait costs."""
    first, starts, item = options.first.tolist(), options.starts.tolist(), options.item.tolist()
    weights, delays = options.weights.tolist(), options.delays
    taken: dict[tuple[int, int], list[int]] = defaultdict(list)
    for r, t in enumerate(served):
        taken[t, item[r]].append(r)
    loads: dict[int, float] = defaultdict(float)
    for t, i in taken:
        loads[t] += weights[i]
    previous: dict[int, int] = {}
    for (later, i), joined in taken.items():
        t, previous[i] = previous.get(i, -1), later
        moved = taken.get((t, i), [])
        if moved and all(starts[r] + later - first[r] < starts[r + 1] for r in moved):
            ats = (starts[r] - first[r] for r in moved)
            wait = sum(delays[at + later] - delays[at + t] for at in ats)
            rest = max(loads[t] - weights[i], 0.0)
            if wait < instance.service(loads[t]) - instance.service(rest):
                loads[t] = rest
                joined += moved
                for r in moved:
                    served[r] = later


@jit
def _ascend(options: Any, pieces: np.ndarray, cells: np.ndarray, count: int) -> np.ndarray:
    """Dual ascent: raise each price until some service would make a profit.

    Each round lets a price reach a few more times, so those that burden the fewest go first.
    """
    first, starts, delays, caps, item, weights = options
    prices, rising = np.zeros(len(first)), np.ones(len(first), dtype=np.bool_)
    surplus, profit = np.zeros(len(cells)), np.zeros((count, len(pieces)))
    reach = 0
    while rising.any():
        reach += 1 + reach // 8
        for r in range(len(first)):
            if not rising[r]:
                continue
            old, weight = prices[r], weights[item[r]]
            new = goal = delays[starts[r] + reach] if starts[r] + reach < starts[r + 1] else caps[r]
            for at in range(starts[r], starts[r + 1]):
                if delays[at] >= new:
                    break
                for k in range(len(pieces)):
                    room = max(pieces[k, 0] - profit[first[r] + at - starts[r], k], 0.0)
                    room += max(pieces[k, 1] * weight - surplus[cells[at]], 0.0)
                    new = min(new, max(old, delays[at]) + room)
            for at in range(starts[r], starts[r + 1]):
                if delays[at] >= new:
                    break
                before = surplus[cells[at]]
                surplus[cells[at]] += new - max(old, delays[at])
                for k in range(len(pieces)):
                    own = pieces[k, 1] * weight
                    gain = max(surplus[cells[at]], own) - max(before, own)
                    profit[first[r] + at - starts[r], k] += gain
            prices[r], rising[r] = new, new == goal and starts[r] + reach < starts[r + 1]
    return prices


def estimate(instance: Jrp) -> Found:
    """Linear in the pairs of a request and a time at which it may be served."""
    times = service_times(instance)
    options, pieces = _options(instance, times), np.array(pieces_of(instance), dtype=float)
    served = _batches(tuple(options), pieces, len(times)).tolist()
    _postpone(instance, options, served)

    lengths = np.diff(options.starts)
    shift = options.item * len(times) + options.first - options.starts[:-1]
    cells = np.unique(np.repeat(shift, lengths) + np.arange(lengths.sum()), return_inverse=True)[1]
    prices = _ascend(tuple(options), pieces, cells, len(times))
    exponent = math.frexp(prices.max())[1] - 48
    proof = {"prices": np.ldexp(prices, -exponent).astype(np.int64).tolist(), "exponent": exponent}
    return Found({"served": [times[t] for t in served]}, proof, "a price for each request")
