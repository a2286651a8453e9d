"""The fast route, by augmenting paths; the optimum of tiny instances; and dual fitting."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import accumulate, combinations_with_replacement
from typing import Any

import numpy as np

from lp_models.aqi.formulation import FORMULATION, choices, on_servers
from lp_models.effort import Effort
from lp_models.offline import Found
from online.aqi.energy import SubSlots
from online.aqi.greedy import Greedy
from online.aqi.growing import GrowingMatching
from online.aqi.instance import Aqi
from online.aqi.locking_matching import LockingMatching
from online.aqi.referee import Schedule, play, scored

MOST_SEARCHED = 200_000  # variables in the integer program
MOST_STATES = 5000


def _match(instance: Aqi, effort: Effort) -> tuple[Schedule, list[list[float]]]:
    """Match the sub-packets as if each stood alone, with its share of its packet's delay.

    That is exact for size 1, and otherwise a relaxation. Past the time limit, packets are left out.
    Returns the schedule, and the dual value of each sub-slot used.
    """
    matching = GrowingMatching(instance.horizon, SubSlots(instance.energy).cost)
    for packet in instance.arrivals:
        slots, before = np.arange(packet.slots.start, packet.slots.stop), 0.0
        delays = packet.delay(slots - packet.time) / packet.size
        for parts in range(1, packet.size + 1 if effort.left() else 0):
            added, before = packet.utility(parts) - before, packet.utility(parts)
            matching.arrive(packet.number, slots, packet.weight * (added - delays))
    held, values = {}, []
    for slot in range(instance.horizon):
        price, held[slot] = matching.price(slot), matching.lock(slot)
        values.append([max(price - matching.cost(k), 0.0) for k in range(len(held[slot]))])
    return scored(instance, on_servers(instance, held)), values


def _by_paths(instance: Aqi, effort: Effort) -> Found:
    run, values = _match(instance, effort)
    return Found(run.solution or {"sent": []}, {"sub_slots": values}, "the matching LP's dual")


def solve(instance: Aqi, effort: Effort) -> Found:
    if instance.binary and not effort.solver:
        return _by_paths(instance, effort)
    found = None
    if effort.solver or choices(instance) <= MOST_SEARCHED:
        found = FORMULATION.solve(instance, effort)
    if found is None or not math.isfinite(found.bound or 0):
        found = _by_paths(instance, effort)
    fallbacks = (play(instance, rule).solution or {"sent": []} for rule in [Greedy()])
    return replace(found, fallbacks=fallbacks)


def quick(instance: Aqi) -> float | None:
    """For larger sizes, dynamic programming over the number of sub-packets in each slot."""
    if instance.binary:
        return _match(instance, Effort())[0].value
    if math.comb(instance.parts + instance.horizon, instance.horizon) > MOST_STATES:
        return None
    base = instance.parts + 1  # a state has one digit for each slot
    best = {0: 0.0}
    for packet in instance.arrivals:
        options = [
            (sum(base**slot for slot in slots), packet.worth(parts, slots[-1]))
            for parts in range(1, packet.size + 1)
            for slots in combinations_with_replacement(packet.slots, parts)
        ]
        for state, value in list(best.items()):
            for step, worth in options:
                best[state + step] = max(value + worth, best.get(state + step, -math.inf))
    energy = [0, *accumulate(map(SubSlots(instance.energy).cost, range(instance.parts)))]
    digits = [base**slot for slot in range(instance.horizon)]
    net = max(
        value - sum(energy[state // d % base] for d in digits) for state, value in best.items()
    )
    return net if net > 1e-14 * max(best.values()) else 0.0


def fit(instance: Aqi, algorithm: Any, run: Schedule) -> dict[str, Any] | None:
    """Theorem 1's dual: Δ is what each arrival added, and ν the weight locked on each sub-slot."""
    if not isinstance(algorithm, LockingMatching) or len(run.player.gains) != len(instance.packets):
        return None
    locked: dict[int, list[float]] = defaultdict(list)
    for number, slot, _ in run.sent:
        energy = run.player.places.cost(len(locked[slot]))
        locked[slot].append(max(instance.arrivals[number].worth(1, slot) - energy, 0.0))
    return {"sub_slots": [locked[t] for t in range(instance.horizon)], "packets": run.player.gains}
