"""Put two plots into a figure of your own."""

import matplotlib.pyplot as plt

import workbench

report = workbench.run(workbench.generate("workmax", "bursty", size=1000))
figure, (top, bottom) = plt.subplots(2, figsize=(7, 6), layout="constrained")
report.plot("behind", top)
report.plots["shares"](report, bottom, algorithm="mwu-proportional")
figure.savefig("workmax.png", dpi=200)
print("Wrote workmax.png")
