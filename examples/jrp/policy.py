"""workbench run examples/jrp/orders.json -a examples/jrp/policy.py"""


class Timer:
    """Serve everything three units of time after the first request, or sooner for a deadline."""

    def start(self, setting):
        self.waiting = []

    def act(self, time, arrivals):
        self.waiting += arrivals
        due = min(min(request.time + 3, request.deadline) for request in self.waiting)
        if time < due:
            return [], due
        served, self.waiting = self.waiting, []
        return served, None
