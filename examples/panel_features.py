"""
Many series in one table
========================

A long table has a row for each series and day. With ``by``, each row gets the law fitted to the
last 180 days of its own series, wherever those rows are in the table. With ``history=True``, each
day's new rows continue their series.
"""

import matplotlib.pyplot as plt

from skstable import RollingTailFeatures
from skstable.datasets import load_index_returns

wide = load_index_returns(as_frame=True).data.rename_axis("date")
long = wide.melt(var_name="ticker", value_name="return", ignore_index=False).reset_index()
long = long.sample(frac=1, random_state=0)  # the order does not matter
past, today = long[long.date < long.date.max()], long[long.date == long.date.max()]

rolling = RollingTailFeatures(window="180D", by="ticker", features=["alpha", "scale"], history=True)
rolling.set_output(transform="pandas")
features = past.join(rolling.fit_transform(past))
print(today.join(rolling.transform(today)).round({"return_alpha": 2}).to_string(index=False))

_, axes = plt.subplots(2, sharex=True, figsize=(8, 4.5), layout="constrained")
by_ticker = features.sort_values("date").groupby("ticker")
for (ticker, rows), color in zip(by_ticker, ("#0072B2", "#D55E00"), strict=True):
    for ax, name in zip(axes, ("alpha", "scale"), strict=True):
        ax.plot(rows.date, rows[f"return_{name}"], color=color, linewidth=0.9, label=ticker)
        ax.set_ylabel(name)
axes[1].legend()
plt.show()
