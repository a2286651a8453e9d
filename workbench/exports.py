"""Write an instance's formulation in the format that the file's ending names."""

from pathlib import Path
from typing import Any

from online.errors import InputError
from workbench.files import write
from workbench.problems import problem_named


def export(instance: Any, path: Path) -> None:
    from lp_models.export import lp_lines, mps_lines
    from lp_models.model import from_pulp

    writers = {".lp": lp_lines, ".mps": mps_lines}
    if path.suffix.lower() not in writers:
        raise InputError(f"{path}: --export writes {', '.join(writers)}")
    model = from_pulp(problem_named(instance.problem).offline.formulate(instance))
    write(path, "\n".join(writers[path.suffix.lower()](model)) + "\n")
