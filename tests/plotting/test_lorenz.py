"""The Lorenz display."""

from numpy.testing import assert_allclose
from scipy import stats

from skstable.datasets import load_income_deciles
from skstable.income import GroupedIncomeEstimator
from skstable.plotting import LorenzDisplay

SURVEYS = load_income_deciles()
USA, USA_MEAN = SURVEYS.data[1], SURVEYS.mean_income[1]


def test_lorenz_display():
    fit = GroupedIncomeEstimator().fit(SURVEYS.data)
    display = LorenzDisplay.from_estimator(fit, row=1)
    assert_allclose(
        display.income, stats.norm.cdf(stats.norm.ppf(display.population) - fit.sigma_[1])
    )
    assert_allclose(display.points[1], USA.cumsum()[:-1] / USA.sum())
    LorenzDisplay.from_incomes([1, 2, 5], ax=display.ax_)
    assert len(display.ax_.get_legend().texts) == 3
    assert all([display.ax_.get_xlabel(), display.ax_.get_ylabel()])
