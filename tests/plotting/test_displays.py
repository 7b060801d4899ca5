import pickle
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from methods import every_mode
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator

import skstable as sk
from skstable import plotting
from skstable.datasets import load_index_returns

FRAME = load_index_returns(as_frame=True).data[-600:]
x = FRAME.sp500.to_numpy()
FIT = sk.MaximumLikelihood().fit(x)
SINGLE = [
    plotting.DensityDisplay, plotting.QQDisplay, plotting.PPDisplay, plotting.TailDisplay,
    plotting.CFRegressionDisplay, plotting.HillDisplay, plotting.PITScaleDisplay,
    plotting.ObjectiveDisplay,
]  # fmt: skip


@pytest.mark.parametrize("kind", SINGLE)
def test_displays_draw_on_the_given_axes_and_label_them(kind):
    _, ax = plt.subplots()
    display = kind.from_estimator(sk.McCulloch().fit(FRAME), FRAME, column="nasdaq", ax=ax)
    ax.figure.canvas.draw()
    assert (display.ax_, display.figure_) == (ax, ax.figure)
    assert all([ax.get_xlabel(), ax.get_ylabel()])
    assert display.plot().ax_ is not ax


@pytest.mark.slow
@every_mode
def test_diagnosis_of_every_estimator(estimator):
    data = 100 * x % (2 * np.pi) if getattr(estimator, "circular", False) else 100 * x
    display = plotting.DiagnosticsDisplay.from_estimator(clone(estimator).fit(data), data)
    assert np.isfinite([[ax.get_xlim(), ax.get_ylim()] for ax in display.ax_.flat]).all()


@pytest.mark.parametrize("outlier", [1e3, 1e300])
def test_an_extreme_value_does_not_flatten_the_picture(outlier):
    data = np.append(x, outlier)
    fit = sk.McCulloch().fit(data)
    for display in (
        plotting.DensityDisplay.from_estimator(fit, data),
        plotting.DensityDisplay.from_estimator(fit, data, log=True),
        plotting.QQDisplay.from_estimator(fit, data),
    ):
        display.figure_.canvas.draw()
        to_axes = display.ax_.transData + display.ax_.transAxes.inverted()
        left, right = to_axes.transform([[q, 1] for q in np.quantile(x, [0.05, 0.95])])[:, 0]
        assert right - left > 0.15


def test_plotted_numbers():
    law, ordered, p = FIT.distribution_, np.sort(x), (np.arange(600) + 0.5) / 600
    qq = plotting.QQDisplay.from_estimator(FIT, x)
    assert_allclose(law.cdf(qq.fitted), p[ordered.searchsorted(qq.observed)], atol=2e-3)
    pp = plotting.PPDisplay.from_estimator(FIT, x)
    assert_allclose(np.sin(np.pi / 2 * pp.fitted) ** 2, law.cdf(qq.observed))
    density = plotting.DensityDisplay.from_estimator(FIT, x, log=True)
    assert_allclose(density.heights @ np.diff(density.edges), 1)
    distance, beyond = plotting.TailDisplay.from_estimator(FIT, x).observed["right"]
    assert_allclose([distance[-1], beyond[-1]], [x.max() - np.median(x), 0.5 / 600])


@pytest.mark.parametrize(
    "estimator", [sk.KogonWilliams(n_points=7), sk.Koutrouvelis(weighted=False)]
)
def test_the_regression_points_give_the_estimate(estimator):
    display = plotting.CFRegressionDisplay.from_estimator(estimator.fit(x), x)
    assert_allclose(np.polyfit(np.log(display.t), display.observed, 1)[0], estimator.alpha_)


@pytest.mark.parametrize("estimator", [sk.Hill(k=40), sk.Hill(k=40, p=0.5, tail="left", center=0)])
def test_the_hill_curve_passes_through_the_estimate(estimator):
    display = plotting.HillDisplay.from_estimator(estimator.fit(x), x)
    assert_allclose(display.tail_index[display.k == 40], [estimator.tail_index_])


@pytest.mark.parametrize("outlier", [1.0, 1e300])
def test_the_scale_curves_cross_at_the_estimate(outlier):
    data = np.append(x, outlier)
    fit = sk.PITEstimator().fit(data)
    display = plotting.PITScaleDisplay.from_estimator(fit, data)
    for curve in (display.cauchy_scale, display.normal_scale):
        assert_allclose(np.interp(fit.alpha_, display.alpha, curve), fit.scale_, rtol=1e-3)


@pytest.mark.parametrize(
    "estimator", [sk.MaximumLikelihood(), sk.GeneralizedSpacing(criterion="greenwood")]
)
def test_the_objective_peaks_at_the_estimate(estimator):
    data = sk.Stable(1.3).rvs(1000, random_state=0)
    display = plotting.ObjectiveDisplay.from_estimator(estimator.fit(data), data, n_points=5)
    assert display.objective.argmax() == 12


def test_errors(monkeypatch):
    with pytest.raises(NotFittedError):
        plotting.QQDisplay.from_estimator(sk.McCulloch(), x)
    with pytest.raises(ValueError, match="column"):
        plotting.QQDisplay.from_estimator(FIT, x, column=1)
    with pytest.raises(ValueError, match="too few"):
        plotting.QQDisplay.from_estimator(FIT, x[:2])
    with pytest.raises(ValueError, match="four axes"):
        plotting.DiagnosticsDisplay.from_estimator(FIT, x, ax=plt.gca())
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"skstable\[plot\]"):
        plotting.DiagnosticsDisplay.from_estimator(FIT, x)


@pytest.mark.parametrize("kind", SINGLE)
def test_two_fits_on_one_axes_differ_and_take_styles(kind):
    first = kind.from_estimator(FIT, x, name="likelihood")
    second = kind.from_estimator(sk.McCulloch().fit(x), x, ax=first.ax_, name="quantiles", lw=3)
    assert first.line_.get_color() != second.line_.get_color()
    assert second.line_.get_linewidth() == 3
    legend = " ".join(text.get_text() for text in first.ax_.get_legend().get_texts())
    assert "likelihood" in legend
    assert "quantiles" in legend


def test_the_qq_plot_reads_out_zooms_and_pickles():
    ax = pickle.loads(pickle.dumps(plotting.QQDisplay.from_estimator(FIT, x))).ax_
    assert "0.0123" in ax.format_coord(0.0123, 0.02)
    ax.set_xlim(0.011, 0.012)
    assert sum(0.011 <= tick <= 0.012 for tick in ax.get_xticks()) > 2


def test_a_column_called_name_and_a_frozen_fit():
    frame = FRAME.set_axis(["name", "other"], axis=1)
    frozen = FrozenEstimator(sk.McCulloch().fit(frame))
    assert plotting.DensityDisplay.from_estimator(frozen, frame).ax_.get_xlabel() == "name"
