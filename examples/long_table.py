"""
One series for each customer
============================

A long table has a row for each (customer, day, amount), and customers have histories of different
lengths. Those at risk have heavier tails, whatever they usually spend.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from skstable import Stable, TailIndexFeatures

rng = np.random.default_rng(0)
at_risk = pd.Series(rng.random(500) < 0.4)
lengths = rng.integers(50, 500, at_risk.size)
customer = np.repeat(at_risk.index, lengths)
laws = Stable(np.where(at_risk, 1.4, 1.8), scale=rng.lognormal(3, 1, at_risk.size))
day = np.concatenate([np.arange(length) for length in lengths])
amount = laws[customer].rvs(random_state=rng)
long = pd.DataFrame({"customer": customer, "day": day, "amount": amount})

# %%
# Gather each customer's amounts into a list. The pipeline takes that column as it is.

table = long.groupby("customer").agg(amounts=("amount", list), days=("day", "max"))
known, new = table[:400], table[400:]

tails = TailIndexFeatures(features=["alpha"])
columns = ColumnTransformer([("tails", tails, ["amounts"])])
model = Pipeline([("columns", columns), ("classifier", LogisticRegression())])
grid = {"columns__tails__estimator__n_points": [5, 10, 20]}
search = GridSearchCV(model, grid).fit(known, at_risk[known.index])
print(f"cross-validated accuracy: {search.best_score_:.0%}")
print(f"on new customers: {search.score(new, at_risk[new.index]):.0%}")

alpha = search.best_estimator_[0].transform(new)[:, 0]
_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
for label, rows, style in [
    ("at risk", at_risk[new.index], {"color": "#D55E00", "marker": "^"}),
    ("others", ~at_risk[new.index], {"color": "#0072B2", "marker": "o"}),
]:
    ax.scatter(new.days[rows], alpha[rows], label=label, **style)
ax.set(xlabel="days of history", ylabel="fitted alpha", title="New customers")
ax.legend()
plt.show()
