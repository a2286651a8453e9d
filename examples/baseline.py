"""Compute a baseline, store its certificate, and check it."""

import json
from pathlib import Path

import workbench

instance = workbench.load(Path(__file__).parent / "workmax/loads.csv", "workmax")
report = workbench.solve(instance)
print(report)

Path("certificate.json").write_text(json.dumps(report.certificate()))
print(workbench.verify("certificate.json"))
