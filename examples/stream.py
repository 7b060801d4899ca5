"""
A stream of readings
====================

Two million readings arrive in batches, and none is kept. `~skstable.BinnedMaximumLikelihood` counts
them in bins, and has an estimate whenever one is wanted.
"""

import pickle
import sqlite3
from contextlib import closing

import matplotlib.pyplot as plt
import numpy as np

from skstable import BinnedMaximumLikelihood, Stable

law, rng = Stable(1.5, 0.3, scale=0.2, loc=230), np.random.default_rng(0)
sizes = np.geomspace(500, 400_000, 30).astype(int)

fit, history = BinnedMaximumLikelihood(), []
for size in sizes:
    fit.partial_fit(law.rvs(size, rng))
    history.append([fit.alpha_, *fit.conf_int()[0]])
print(fit.summary())
print(f"the pickle, which can go on counting, has {len(pickle.dumps(fit)) / 1000:.0f} kB")

alpha, low, high = np.transpose(history)
_, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
ax.fill_between(sizes.cumsum(), low, high, color="#0072B2", alpha=0.2, label="95% interval")
ax.semilogx(sizes.cumsum(), alpha, color="#0072B2", label="estimate")
ax.axhline(1.5, color="#D55E00", linestyle="--", label="truth")
ax.set(xlabel="readings so far", ylabel="alpha")
ax.legend(frameon=False)
plt.show()

# %%
# If the readings are in a database, let it count them. Bin 0 has all below 225, bins 1 to 100 are
# 0.1 wide, and bin 101 has the rest.

query = """
    SELECT CAST(MAX(0, MIN(101, 10 * (volts - 225) + 1)) AS INTEGER) AS bin, COUNT(*)
    FROM readings GROUP BY bin
"""
with closing(sqlite3.connect(":memory:")) as database:
    database.execute("CREATE TABLE readings (volts REAL)")
    database.executemany("INSERT INTO readings VALUES (?)", law.rvs((50_000, 1), rng).tolist())
    bins, found = np.transpose(database.execute(query).fetchall())

counts = np.bincount(bins, found, minlength=102)
edges = np.r_[-np.inf, np.linspace(225, 235, 101), np.inf]
fit = BinnedMaximumLikelihood().fit_histogram(counts, edges)
print(f"from SQL: alpha {fit.alpha_:.2f} +- {fit.std_errors_[0]:.2f}")
