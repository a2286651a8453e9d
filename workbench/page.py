"""One self-contained HTML page."""

import base64
import platform
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

from jinja2 import Environment, PackageLoader, StrictUndefined

from workbench import wording
from workbench.files import prepare, to_json, write
from workbench.plots.style import save_figures
from workbench.report import Report, certificate_text

_PACKAGES = "online-workbench", "ortools", "pulp", "numpy", "numba"


@dataclass(frozen=True)
class Section:
    """A table, its figures as PNG data by name, and further tables below them."""

    sheet: wording.Sheet
    figures: dict[str, bytes]
    details: list[wording.Sheet] = field(default_factory=list)
    seed: int | None = None

    @classmethod
    def of(cls, report: Report, figures: dict[str, bytes]) -> Self:
        return cls(wording.sheet(report), figures, wording.details(report), report.seed)


def save_section(report: Report, folder: Path, formats: tuple[str, ...]) -> Section:
    """Write a report's results, certificate and figures."""
    prepare(folder)
    write(folder / "result.json", to_json(report.to_dict(), indent=2))
    write(folder / "certificate.json", certificate_text(report))
    if report.algorithms:
        write(folder / "results.csv", report.to_csv())
    drawings = {name: partial(report.plot, name) for name in report.plots}
    return Section.of(report, save_figures(drawings, folder, formats))


def _template() -> Any:
    environment = Environment(
        loader=PackageLoader("workbench", "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return environment.get_template("page.html")


def fragment(section: Section) -> str:
    """The section's table alone, for a notebook."""
    page = _template().make_module({"sections": [], "title": "", "command": "", "versions": ""})
    return str(page.summary(section.sheet))


def write_page(folder: Path, sections: Sequence[Section], command: str | None) -> Path:
    versions = [f"{name} {version(name)}" for name in _PACKAGES]
    text = _template().render(
        sections=sections,
        title=sections[0].sheet.title if len(sections) == 1 else "online-workbench",
        command=command,
        versions=", ".join([*versions, f"Python {platform.python_version()}"]),
    )
    write(folder / "report.html", text)
    return folder / "report.html"
