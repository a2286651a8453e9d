"""workbench run examples/binpacking/tasks.json -a examples/binpacking/policy.py"""


class CarefulBestFit:
    """Take the fullest bin whose expected penalty is small beside the room that the item uses."""

    def start(self, setting):
        self.penalty = setting.penalty

    def place(self, item, bins):
        safe = [
            number
            for number, bin in bins.items()
            if self.penalty * (item.risk(bin) - item.risk()) <= 1.5 * item.mean
        ]
        return max(safe, key=lambda number: bins[number].level, default=None)
