"""
Case study: the S&P 500 from 2008 to 2010
=========================================

Does one stable law fit these returns? The data are those of section 4.5 of Tian (2016),
"Parameter estimation for stable distributions: spacings-based and indirect inference".
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import norm

from skstable import MaximumLikelihood, SkewedT
from skstable.datasets import load_index_returns
from skstable.plotting import DiagnosticsDisplay
from skstable.stats import bootstrap, goodness_of_fit, symmetry_test

returns = load_index_returns()
kept = (returns.dates >= np.datetime64("2008-01-03")) & (returns.dates < np.datetime64("2011"))
x = returns.data[kept, 0]

for size in (3, 5):
    skewness, pvalue = symmetry_test(x, size)
    print(f"symmetry, {size} quantiles: skewness {skewness:.3f}, p = {pvalue:.3f}")

# %%
# The summary takes the returns as independent. Resampling runs of days keeps their volatility
# clusters, and gives wider errors.

fit = MaximumLikelihood().fit(x)
print(fit.summary())
errors = bootstrap(fit, x, method="block", n_resamples=299, random_state=0).standard_error
print("block bootstrap errors:", ", ".join(f"{error:.3g}" for error in errors))

# %%
# Three laws, and what each says of the worst 1% of days.

normal, worst = norm(x.mean(), x.std()), np.quantile(x, 0.01)
print(f"{'':10}{'AIC':>9}{'value at risk':>15}{'expected shortfall':>20}")
for name, law in {
    "stable": fit.distribution_,
    "skewed t": SkewedT.fit(x),
    "normal": normal,
}.items():
    aic = 2 * (2 if law is normal else 4) - 2 * law.logpdf(x).sum()
    if law is normal:
        risk = -law.ppf(0.01), -law.expect(ub=law.ppf(0.01), conditional=True)
    else:
        risk = law.value_at_risk(0.01), law.expected_shortfall(0.01)
    print(f"{name:10}{aic:9.1f}{risk[0]:15.1%}{risk[1]:20.1%}")
print(f"{'observed':19}{-worst:15.1%}{-x[x <= worst].mean():20.1%}")

# %%
# Does the stable law fit?

pvalues = {
    name: goodness_of_fit(fit, x, name, random_state=0).pvalue for name in ("ad", "ks", "cvm")
}
print("goodness of fit:", ", ".join(f"{name} p = {value:.3f}" for name, value in pvalues.items()))
verdict = "rejected" if pvalues["ad"] <= 0.05 else "not rejected"
print(f"The stable law is {verdict} at the 5% level.")

DiagnosticsDisplay.from_estimator(fit, x)
plt.show()

# %%
# It is rejected, and the skewed t fits better. The stable law describes the body far better than
# the normal does, but its far tails are heavier than these returns have: its value at risk and
# its expected shortfall are much too high. :doc:`risk_forecast` does better.
