"""
A sensor that saturates
=======================

Impulsive noise has an alpha of 1.5, but the sensor reads nothing beyond 5 volts. A plain fit takes
the missing spikes for light tails. With ``limits``, each clipped reading counts as "at least this".
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np

from skstable import MaximumLikelihood, Stable

noise = Stable(1.5, 0.3).rvs(20_000, random_state=1)
readings = noise.clip(-5, 5)

# %%
# The plain fit is wrong by over ten standard errors, and warns.

with warnings.catch_warnings(record=True, action="always") as caught:
    plain = MaximumLikelihood().fit(readings)
print(caught[0].message)

censored = MaximumLikelihood(limits="auto").fit(readings)
fits = {"as recorded": plain, "with its limits": censored}
for name, fit in fits.items():
    print(f"{name}: alpha {fit.alpha_:.2f} ± {fit.std_errors_[0]:.2f}")
print("limits found:", censored.limits_)

# %%
# ``distribution_`` is the law before clipping, so it predicts the spikes that were never seen.
# The plain fit warns again here, because its law expects readings beyond 5 volts and there are
# none.

volts = np.geomspace(1, 100, 60)
plt.loglog(volts, (noise[:, None] > volts).mean(axis=0), "k.", label="the true signal")
for name, fit in fits.items():
    plt.loglog(volts, fit.distribution_.sf(volts), label=name)
plt.axvline(5, color="grey", linestyle=":", label="the sensor's limit")
plt.xlabel("volts")
plt.ylabel("share of readings above")
plt.legend()
plt.show()
