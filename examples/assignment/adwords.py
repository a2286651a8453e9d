"""python adwords.py BIDS.csv QUERIES.txt: score the algorithms on AdWords data, a query a step.

The bids have the columns advertiser, keyword, bid and budget, with each budget given at least once.
"""

import sys
from pathlib import Path

import pandas as pd

import workbench

here = Path(__file__).parent
bids_file, queries_file = sys.argv[1:] or (here / "bids.csv", here / "queries.txt")
columns = ["server", "job", "weight", "capacity"]
bids = pd.read_csv(bids_file, header=0, names=columns, dtype=str, keep_default_na=False)
queries = pd.DataFrame({"job": Path(queries_file).read_text().splitlines()})

edges = queries.reset_index(names="time").merge(bids)
budgets = bids[bids["capacity"] != ""].groupby("server")["capacity"].first()
edges["capacity"] = edges["server"].map(budgets)
print(workbench.run(workbench.load(edges, "assignment")))
