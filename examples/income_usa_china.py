"""
Incomes in the USA and China, 1981 and 2010
===========================================

Four distributions, each from a mean and ten shares published by the World Bank, as in section 5.4
of Tian (2016), "Parameter estimation for stable distributions".
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np

from skstable.datasets import load_income_deciles
from skstable.income import GroupedIncomeEstimator
from skstable.plotting import LorenzDisplay

surveys = load_income_deciles()
# The means are monthly, so the line of $1.90 a day must be too.
line = 1.90 * 365 / 12

print(f"{'':22}{'Gini':>7}{'printed':>9}{'under $1.90 a day':>19}{'J test p':>10}")
for family in ("lognormal", "gb2"):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = GroupedIncomeEstimator(family).fit(surveys.data, mean_income=surveys.mean_income)
    columns = surveys.names, fit.gini_, surveys.gini, fit.headcount(line), fit.j_test(10_000).pvalue
    for name, gini, printed, poor, pvalue in zip(*columns, strict=True):
        print(f"{family:11}{name:11}{gini:7.3f}{printed:9.3f}{poor:19.1%}{pvalue:10.2g}")
    for warning in caught:
        print("Warning:", warning.message)

# %%
# Inequality rose in both countries, and in China to the level of the USA. The Gini index printed
# for China in 1981 differs from that of its deciles, 0.29. The plots show the GB2 fits. The
# warning says that for that survey a special case of the GB2 does as well.

_, axes = plt.subplots(2, 2, figsize=(9, 7.5), layout="constrained")
income = np.geomspace(5, 20_000, 400)[:, None]
density = income * fit.distribution_.pdf(income)
for row, (country, year) in enumerate(zip(surveys.country, surveys.year, strict=True)):
    top, bottom = axes[:, int(country == "China")]
    line = LorenzDisplay.from_estimator(fit, row=row, name=str(year), ax=top).line_
    top.set_title(country)
    bottom.semilogx(income, density[:, row], color=line.get_color(), label=year)
    bottom.set(xlabel="dollars a month", ylabel="density of log income")
    bottom.legend(frameon=False)
plt.show()
