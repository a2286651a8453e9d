"""The plot that every problem has."""

from typing import Any

from workbench.plots.style import Axes, line, plot, runs_of, text


@plot
def ratios(report: Any, ax: Axes) -> None:
    """Each algorithm's ratio. Where the optimum is only bounded, the uncertain part is pale."""
    runs_of(report)
    outcomes = [outcome for outcome in report.algorithms if outcome.run]
    for k, outcome in enumerate(outcomes):
        low, high = outcome.ratio_interval
        for end, alpha in ((high, 0.35), (low, 1)):
            ax.barh(k, (end or 1) - 1, 0.6, left=1, color=line(k)["color"], alpha=alpha)
        spread = (high or 0) * (outcome.stderr or 0) / (abs(outcome.value) or 1)
        if spread:
            ax.errorbar(high, k, xerr=spread, color="black", capsize=3)
        label = "unbounded" if high is None else f"{'' if low == high else '≤ '}{high:.4f}"
        place = (high or low or 1) + spread, k
        ax.annotate(label, place, (4, 0), textcoords="offset points", va="center")
    ax.set_yticks(range(len(outcomes)), [text(outcome.name) for outcome in outcomes])
    ax.set_ylim(max(len(outcomes), 3) - 0.4, -0.6)
    ax.set_xlim(1, 1 + max(1.2 * (ax.get_xlim()[1] - 1), 1e-3))
    ax.set(title="Distance from the optimum", xlabel="ratio (1 is optimal)", ylabel="algorithm")
