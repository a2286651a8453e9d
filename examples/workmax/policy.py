"""workbench run examples/workmax/loads.csv --problem workmax -a examples/workmax/policy.py"""

import numpy as np


class Halving:
    """Halve an idle user's claim, down to a tenth of their SLA; restore it when they are busy."""

    def start(self, setting):
        self.sla = setting.sla
        self.claims = setting.sla.copy()

    def allocate(self, busy):
        self.claims = np.where(busy, self.sla, np.maximum(self.claims / 2, self.sla / 10))
        return self.claims / self.claims.sum()
