"""The commands and code in the docs and examples run as they are written."""

import ast
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from workbench.problems import NAMES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture(autouse=True)
def examples(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")


def python(folder, *arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_and_its_links_lead_somewhere(page, cli, tmp_path):
    text = page.read_text()
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists()
    if code := re.findall(r"```python\n(.*?)```", text, re.S):
        (tmp_path / "my_policy.py").write_text(code[0])
        python(tmp_path, "-c", "\n".join(code))
    for block in re.findall(r"```sh\n(.*?)```", text, re.S):
        for line in block.replace("\\\n", " ").splitlines():
            if line.startswith("workbench "):
                cli(*shlex.split(line, comments=True)[1:])


@pytest.mark.parametrize("name", NAMES)
def test_an_example_policy_runs_by_its_own_command(name, cli):
    policy = ROOT / "examples" / name / "policy.py"
    command = ast.get_docstring(ast.parse(policy.read_text()))
    assert "FAILED" not in cli(*shlex.split(command.replace("\\\n", " "))[1:]).stdout


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_script_runs(script, tmp_path):
    assert python(tmp_path, script)
