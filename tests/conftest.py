import os
import subprocess
import sys
from pathlib import Path

import pytest

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture
def cli(tmp_path):
    """Run the real command in an empty folder, and insist on no traceback of ours."""

    def call(*arguments, status=0):
        command = [sys.executable, "-m", "workbench", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == status, done.stderr + done.stdout
        assert "Traceback" not in done.stderr
        return done

    return call


@pytest.fixture
def root():
    return Path(__file__).parents[1]
