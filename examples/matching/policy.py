"""workbench run matching -a examples/matching/policy.py"""

from itertools import combinations


class Widening:
    """Match two requests once their waits add up to their distance."""

    def start(self, setting):
        self.distance, self.waiting = setting.distance, []

    def ripe(self, pair):
        return (self.distance(pair[0].at, pair[1].at) + pair[0].time + pair[1].time) / 2

    def act(self, time, arrivals):
        self.waiting += arrivals
        pairs = [(a, b) for a, b in combinations(self.waiting, 2) if a.fits(b)]
        best = min(pairs, key=self.ripe, default=None)
        if best is None or self.ripe(best) > time:
            return [], best and self.ripe(best)
        self.waiting = [request for request in self.waiting if request not in best]
        return [best], time
