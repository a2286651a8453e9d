"""workbench run examples/assignment/edges.csv --problem assignment
-a examples/assignment/policy.py
"""


class Emptiest:
    """Send each job to the emptiest server on which it fits."""

    def assign(self, edges, loads):
        taken = []
        for edge in sorted(edges, key=lambda edge: loads.fill(edge.server)):
            clash = any(edge.job == other.job or edge.server == other.server for other in taken)
            if loads.fits(edge) and not clash:
                taken.append(edge)
        return taken
