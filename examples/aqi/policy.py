"""workbench run examples/aqi/packets.csv --problem aqi -a examples/aqi/policy.py
--set energy=power:1,2 --set utility=power:6,0.5 --set delay=linear:1
"""


class Steady:
    """Send one sub-packet of each of the two newest packets."""

    def start(self, setting):
        self.left = {}

    def send(self, slot, arrivals):
        self.left |= {packet: packet.size for packet in arrivals}
        waiting = [p for p, parts in self.left.items() if parts and slot <= p.deadline][-2:]
        for packet in waiting:
            self.left[packet] -= 1
        return [(packet.number, 0) for packet in waiting]
