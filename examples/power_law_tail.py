"""
The tail of insurance claims
============================

Most claims here are lognormal, and those above 10 follow a power law of index 1.6.
`~skstable.Hill` finds where it starts, and extends it beyond the data.
"""

import matplotlib.pyplot as plt
import numpy as np

from skstable import Hill
from skstable.plotting import HillDisplay

rng = np.random.default_rng(0)
claims = rng.lognormal(1, 0.8, 20_000)
large = claims > 10
claims[large] = 10 * (1 + rng.pareto(1.6, large.sum()))

# Claims are positive, so measure them from 0.
fit = Hill(k="ks", tail="right", center=0).fit(claims)
print(f"index {fit.tail_index_:.2f} above {fit.threshold_:.1f}, from {fit.k_} claims")
print(f"one claim in 100,000 is above {fit.tail_isf(1e-5):.0f}")

# %%
# The estimate has a plateau for as long as the power law holds.

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
HillDisplay.from_estimator(fit, claims, ax=left)
left.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
share = np.arange(claims.size, 0, -1) / claims.size
right.loglog(np.sort(claims), share, ".", color="#0072B2", markersize=3, label="claims")
sizes = np.geomspace(fit.threshold_, 5000)
right.loglog(sizes, fit.tail_sf(sizes), color="#D55E00", label="fitted tail")
right.set(xlabel="claim", ylabel="share of claims above it", xlim=(1, 5000))
right.legend(frameon=False)
plt.show()
