"""Files in format version 1, as users stored them. They must always open: never regenerate them."""

import json
import shutil
from pathlib import Path

import pytest

import workbench

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_a_stored_certificate_still_shows_all_that_it_claims(path):
    stored, checked = json.loads(path.read_text()), workbench.verify(path)
    assert checked.valid, checked.reason
    claims = stored["value"], stored["certified_bound"]
    assert (checked.value, checked.certified_bound) == pytest.approx(claims, rel=1e-12)
    assert workbench.load(stored["instance"]).to_dict().items() >= stored["instance"].items()


def test_a_stored_sweep_is_reused_whole(tmp_path):
    shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    done = workbench.sweep(STORED / "sweep.toml", tmp_path / "sweep")
    assert "0 run now, 2 reused" in done.sheet.lead[0]
    assert (tmp_path / "sweep/results.csv").read_text() == (
        STORED / "sweep/results.csv"
    ).read_text()
