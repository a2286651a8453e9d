from typing import Any

from workbench.plots.style import MARKERS, OFFLINE, Axes, legend, line, plot, runs_of, text


@plot
def progress(report: Any, ax: Axes) -> None:
    """Expected cost so far over the optimum's even share, with a 95% band if it was sampled."""
    per_item = report.baseline.bound / report.instance.n
    for k, (name, run) in enumerate(runs_of(report).items()):
        ratio, spread = (y / (per_item * run.marks) for y in (run.costs, 1.96 * run.errors))
        marker = MARKERS[k % len(MARKERS)] if len(run.marks) <= 25 else None
        ax.plot(run.marks, ratio, label=text(name), marker=marker, markersize=4, **line(k))
        colour = line(k)["color"]
        ax.fill_between(run.marks, ratio - spread, ratio + spread, color=colour, alpha=0.2, lw=0)
    what = "bound on the optimum" if report.baseline.status == "bounded" else "optimum"
    ax.axhline(1, color=OFFLINE, linewidth=0.8, label=what)
    ylabel = "cost per item so far / optimum per item"
    ax.set(title="Cost ratio as items arrive", xlabel="items", ylabel=ylabel)
    legend(ax)


@plot
def overflows(report: Any, ax: Axes) -> None:
    """Each algorithm's bins against its overflows. No policy lies below the line."""
    for k, (name, run) in enumerate(runs_of(report).items()):
        point = run.details["bins"], run.details["overflows"]
        look = {"color": line(k)["color"], "fillstyle": "none", "markeredgewidth": 1.5}
        ax.plot(*point, MARKERS[k % len(MARKERS)], label=text(name), markersize=8, **look)
    bound, penalty = report.baseline.bound, report.instance.penalty
    top = 1.15 * max(run.details["overflows"] for run in report.runs.values()) or 1 / penalty
    what = "bound on the optimum" if report.baseline.status == "bounded" else "optimum"
    reach = min(top, bound / penalty)
    ax.plot([bound, bound - penalty * reach], [0, reach], color=OFFLINE, linewidth=0.8, label=what)
    ax.set(title="Bins against overflows", xlabel="expected bins", ylabel="expected overflows")
    legend(ax)
