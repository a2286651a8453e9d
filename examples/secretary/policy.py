"""workbench run examples/secretary/hiring.json -a utility -a examples/secretary/policy.py"""


class Widening:
    """Watch a quarter of the candidates, then relax: the fewer are left, the lower the bar."""

    def start(self, setting):
        self.n, self.p = setting.n, setting.p

    def offer(self, t, rank):
        if t <= self.n / 4:
            return False
        willing_left = self.p * (self.n - t)
        return rank <= 1 + t / (2 * willing_left + 1)
