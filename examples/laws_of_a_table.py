"""
Which law fits each column?
===========================

`~skstable.model_selection.compare_laws` scores several laws on held-out rows of each column. Here
it is given three columns of scikit-learn's table of breast tumours, and the daily returns of the
S&P 500.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_breast_cancer

from skstable.datasets import load_index_returns
from skstable.model_selection import compare_laws

tumours = load_breast_cancer()
names = "mean texture", "area error", "fractal dimension error"
columns = {name: tumours.data[:, list(tumours.feature_names).index(name)] for name in names}
columns["S&P 500 return"] = 100 * load_index_returns().data[:, 0]
tables = {name: compare_laws(values) for name, values in columns.items()}
print(tables["area error"])

# %%
# The first row of each table is the winner. The laws that are ``tied`` with it are so close that
# the data cannot tell them apart.

for name, table in tables.items():
    winner, *others = table["law"][table["tied"]]
    print(f"{name}: {winner} is best, and is tied with {', '.join(others) or 'no other law'}")

# %%
# Laws that are tied in the body can still differ far out. Each plot shows the share of the values
# above each point, with the winner, the laws tied with it, and the stable law.

COLOURS = {
    "normal": "#56B4E9",
    "student t": "#009E73",
    "skewed t": "#CC79A7",
    "stable": "#D55E00",
    "tempered stable": "#0072B2",
    "lognormal": "#E69F00",
}
figure, axes = plt.subplots(2, 2, figsize=(9, 7), layout="constrained")
for ax, (name, table) in zip(axes.flat, tables.items(), strict=True):
    values = np.sort(columns[name])[::-1]
    upper = values[: values.size // 4]
    ax.semilogy(upper, (np.arange(upper.size) + 0.5) / values.size, ".", color="0.4", label="data")
    grid = np.linspace(upper[-1], 1.5 * upper[0], 100)
    for k in np.flatnonzero(table["tied"] | (table["law"] == "stable")):
        style, law = "-" if k == 0 else "--", table["law"][k]
        ax.plot(grid, table["distribution"][k].sf(grid), style, color=COLOURS[law], label=law)
    ax.locator_params(axis="x", nbins=5)
    ax.set(xlabel=name, ylabel="share of values above", ylim=(0.1 / values.size, 0.5))
    ax.legend()
plt.show()
