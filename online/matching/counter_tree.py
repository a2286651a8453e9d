"""The tree of counters (F) that SLA, BPSLA, MA and BPMA all run on.

Counter (v, k) has the slope of piece k. If v is the root, or f at that piece's end is below the
edge above v, it holds the piece's rise and leads to (v, k + 1). Otherwise it holds the edge's
length and leads to (parent of v, k). One location is a tree with only a root.
"""

import math
from heapq import heappop, heappush
from itertools import count

from online.matching.pieces import Pieces
from online.matching.spaces import Rooted

INSTANT = 1e-9  # a counter due this soon is full now; less for one that fills in under 1


class Counter:
    """`waiting` is a heap of requests, all of one `sign`. `surplus` adds the signs at or below it.

    `levels` is indexed by sign, and was right at `since`. `ticket` names its entry in the agenda.
    """

    __slots__ = (
        "capacity", "levels", "next", "rate", "sign", "since", "slope", "surplus", "ticket",
        "waiting",
    )  # fmt: skip

    def __init__(self, slope: float, capacity: float, surplus: int = 0) -> None:
        self.slope, self.capacity, self.surplus = slope, capacity, surplus
        self.next: Counter | None = None
        self.waiting: list[int] = []
        self.levels, self.rate, self.since = [0.0, 0.0, 0.0], 0.0, 0.0
        self.sign, self.ticket = 0, -1


class CounterTree:
    """Requests are numbers in order of arrival. A sign is ±1, or 0 without sides."""

    def __init__(self, tree: Rooted, pieces: Pieces) -> None:
        self.parent, self.length, self.pieces = tree.parent.tolist(), tree.length.tolist(), pieces
        self.branches: dict[tuple[int, int], Counter] = {}
        self.trunk = [Counter(pieces[0].slope, pieces[0].rise)]
        self.agenda: list[tuple[float, float, int, Counter]] = []
        self.tickets = count()

    def _on_trunk(self, k: int) -> Counter:
        while len(self.trunk) <= k:
            last, piece = self.trunk[-1], self.pieces[len(self.trunk)]
            last.next = Counter(piece.slope, piece.rise, last.surplus)
            self.trunk.append(last.next)
        return self.trunk[k]

    def _first(self, v: int) -> Counter:
        """Counter (v, 0), with the path from it to the trunk built."""
        k, path = 0, []
        while self.parent[v] != v and (v, k) not in self.branches:
            piece = self.pieces[k]
            climbs = piece.top >= self.length[v]
            path.append(Counter(piece.slope, self.length[v] if climbs else piece.rise))
            self.branches[v, k] = path[-1]
            v, k = (self.parent[v], k) if climbs else (v, k + 1)
        known = self.branches.get((v, k)) or self._on_trunk(k)
        for counter in reversed(path):
            counter.next, known = known, counter
        return known

    def _update(self, counter: Counter, now: float, sign: int) -> None:
        """Bring its level up to now, and plan its filling for requests of this sign."""
        counter.levels[counter.sign] += counter.rate * (now - counter.since)
        counter.sign, counter.since, counter.rate, counter.ticket = sign, now, 0.0, -1
        push = counter.surplus * sign if sign else counter.surplus % 2
        if not counter.waiting or push <= 0:
            return
        counter.rate = rate = push * counter.slope
        room = counter.capacity - counter.levels[sign]
        due = now if room <= 0 else now + room / rate if rate else math.inf
        if due < math.inf:
            early = INSTANT * min(1, counter.capacity / rate) if rate else 0
            counter.ticket = next(self.tickets)
            heappush(self.agenda, (due - early, due, counter.ticket, counter))

    def _land(self, counter: Counter, request: int, sign: int, now: float) -> list[tuple[int, int]]:
        if counter.waiting and counter.sign == -sign:
            pair = heappop(counter.waiting), request
            self._update(counter, now, counter.sign)
            return [pair]
        heappush(counter.waiting, request)
        self._update(counter, now, sign)
        return []

    def add(self, request: int, node: int, sign: int, now: float) -> list[tuple[int, int]]:
        """Put a request on its first counter. Returns the pair that this makes, if any."""
        first, step = self._first(node), sign or 1
        first.surplus += step
        counter = first.next
        while counter:
            counter.surplus += step
            if counter.waiting:
                self._update(counter, now, counter.sign)
            counter = counter.next
        return self._land(first, request, sign, now)

    def advance(self, now: float) -> list[tuple[int, int]]:
        """Every full counter releases its oldest request, and these land oldest first."""
        pairs, agenda = [], self.agenda
        while agenda and agenda[0][0] <= now:
            moving = []
            while agenda and agenda[0][0] <= now:
                _, _, ticket, counter = heappop(agenda)
                if ticket == counter.ticket:
                    above = counter.next or self._on_trunk(len(self.trunk))
                    moving.append((heappop(counter.waiting), counter.sign, above, counter))
                    counter.surplus -= counter.sign or 1
                    counter.levels, counter.rate = [0.0, 0.0, 0.0], 0.0
            for _, sign, _, counter in moving:
                self._update(counter, now, sign)
            for request, sign, above, _ in sorted(moving):
                pairs += self._land(above, request, sign, now)
        return pairs

    def due(self) -> float | None:
        """When the next counter fills, if none arrives first."""
        agenda = self.agenda
        while agenda and agenda[0][2] != agenda[0][3].ticket:
            heappop(agenda)
        return agenda[0][1] if agenda else None

    def leftovers(self) -> list[int]:
        """The waiting requests, oldest first."""
        counters = [*self.branches.values(), *self.trunk]
        return sorted(request for counter in counters for request in counter.waiting)
