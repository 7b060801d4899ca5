"""Income distributions fitted to grouped data, and measures of inequality.

A *survey* is one row of income shares, such as deciles. Its *levels* are the cumulative shares of
the population at the ends of the groups, and its *ordinates* are the values of its Lorenz curve at
those levels.

- `_estimator`: the public estimator, which checks the arguments and presents the results.
- `_surveys`: converts a table of shares to levels and ordinates, and finds the faulty rows.
- `_matcher`: searches for the law whose Lorenz curve matches the ordinates of each survey.
- `_lorenz_model`: the expectation and the covariance of the ordinates under a law.
- `_families`: the families of income laws.
- `_gb2`: the generalised beta law of the second kind.
- `_measures`: the Lorenz curve, Gini index and headcount ratio of raw incomes.
"""

from skstable.income._estimator import GroupedIncomeEstimator
from skstable.income._measures import gini, headcount_ratio, lorenz_curve

__all__ = ["GroupedIncomeEstimator", "gini", "headcount_ratio", "lorenz_curve"]
