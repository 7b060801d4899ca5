"""
The far claim of each customer
==============================

These simulated claims grow with the insured value, and are larger for lorries. Only five of the
5,000 lie beyond their own 99.9% quantile, which is too few for boosting with the pinball loss.
`~skstable.TailRegressor` learns from the largest fifth of the claims, and extrapolates.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats
from sklearn.ensemble import HistGradientBoostingRegressor

from skstable import TailRegressor

SIZES = {"car": 0.02, "lorry": 0.06}


def law_of_claims(policies):
    size = policies["vehicle"].map(SIZES).to_numpy(float)
    return stats.lognorm(0.8, scale=size * policies["value"].to_numpy())


def table_of(vehicles, values):
    return pd.DataFrame({"vehicle": pd.Categorical(vehicles, [*SIZES]), "value": values})


rng = np.random.default_rng(0)
policies = table_of(rng.choice([*SIZES], 5000), rng.uniform(10, 100, 5000))
claims = law_of_claims(policies).rvs(random_state=rng)

models = {
    "TailRegressor": TailRegressor(quantile=0.999, random_state=0),
    "quantile boosting": HistGradientBoostingRegressor(loss="quantile", quantile=0.999),
}
new = table_of(np.repeat([*SIZES], 200), np.tile(np.linspace(10, 100, 200), 2))
predictions = {name: model.fit(policies, claims).predict(new) for name, model in models.items()}
for name, predicted in predictions.items():
    print(f"{name}: exceeded by {1000 * law_of_claims(new).sf(predicted).mean():.1f} in 1,000")

# %%
# The same fit gives the probability that a claim exceeds any amount.

chance = models["TailRegressor"].predict_sf(table_of(["lorry"], [80]), 40)[0]
print(f"A lorry of value 80 claims over 40 with probability {chance:.4f}")

_, axes = plt.subplots(1, 2, figsize=(9, 3.5), sharey=True, layout="constrained")
for ax, vehicle in zip(axes, SIZES, strict=True):
    seen, shown = policies["vehicle"] == vehicle, new["vehicle"] == vehicle
    ax.plot(policies["value"][seen], claims[seen], ".", color="0.7", markersize=3, label="claims")
    ax.plot(new["value"][shown], law_of_claims(new[shown]).isf(0.001), "k--", label="true 99.9%")
    for (name, predicted), colour in zip(predictions.items(), ["#D55E00", "#0072B2"], strict=True):
        ax.plot(new["value"][shown], predicted[shown], color=colour, label=name)
    ax.set(title=vehicle, xlabel="insured value")
axes[0].set_ylabel("claim")
axes[0].legend()
plt.show()
