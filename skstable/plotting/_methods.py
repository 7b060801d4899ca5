"""Plots that show how a method arrives at its estimate."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skstable._fitting import paper_unit, solve_scale_curves
from skstable._numerics import ALPHA, SCALE
from skstable._numerics.laws import RealLineLaw
from skstable._numerics.power_law import extremes, hill_origin, hill_path
from skstable._numerics.samples import double_log, empirical_cf
from skstable._utils import Array
from skstable.estimators import Hill
from skstable.plotting._base import DATA_COLOUR, GUIDE_COLOUR, Column, Display, FromColumnMixin, Pen

# Below this many extremes Hill's estimate is too noisy to set the limits of an axis.
_MIN_STEADY_K = 10


@dataclass(eq=False, repr=False)
class CFRegressionDisplay(Display, FromColumnMixin):
    """``log(-log |cf(t)|)`` against ``log t``: for a stable law, a line of slope alpha.

    The points are the frequencies that a regression estimator used; for any other method, those of
    `KogonWilliams`.

    Attributes
    ----------
    t, observed, fitted : ndarray
        The frequencies, in the data's units, and the function for the sample and for the law.
    ax_, figure_
        The matplotlib axes and their figure.

    Examples
    --------
    >>> from skstable import KogonWilliams, Stable, plotting
    >>> x = Stable(1.5).rvs(200, random_state=0)
    >>> display = plotting.CFRegressionDisplay.from_estimator(KogonWilliams().fit(x), x)
    """

    t: Array
    observed: Array
    fitted: Array
    _alpha: float

    @classmethod
    def _from_column(cls, data: Column) -> Self:
        law: Any = data.law
        if not isinstance(law, RealLineLaw):
            raise ValueError("A law on the circle has a characteristic function only at integers.")
        alpha, _, scale, loc = data.fit.parameters[0, :4]
        # The frequencies u are for the standardised data, so that t = u / scale.
        u = data.fitter.frequencies(data.fit)
        if u is None:
            u = np.linspace(0.1, 1, 10)
        with np.errstate(all="ignore"):
            cf = empirical_cf(
                data.values[None], np.array([scale]), np.array([loc]), u[0], u[1] - u[0], u.size
            )
        fitted = double_log(np.abs(law.cf(u / scale)))  # type: ignore[attr-defined]
        return cls(u / scale, double_log(np.abs(cf[0])), fitted, alpha)

    def _draw(self, ax: Any, pen: Pen) -> None:
        pen.draw_shared(np.log(self.t), self.observed, "o", label="data")
        pen.draw(np.log(self.t), self.fitted, f"fitted, alpha = {self._alpha:.3g}")
        pen.label_axes("log t", "log(-log |cf(t)|)")


@dataclass(eq=False, repr=False)
class HillDisplay(Display, FromColumnMixin):
    """Hill's estimate against the number of extremes. A Pareto tail gives a plateau.

    If the estimator is a `Hill`, the curve uses its settings `tail`, `center` and `p`.

    Attributes
    ----------
    k, tail_index : ndarray
        The numbers of extremes, and the estimate from each.
    ax_, figure_
        The matplotlib axes and their figure.

    Examples
    --------
    >>> from skstable import Hill, Stable, plotting
    >>> x = Stable(1.5).rvs(200, random_state=0)
    >>> display = plotting.HillDisplay.from_estimator(Hill().fit(x), x)
    """

    k: Array
    tail_index: Array
    _column: Column

    @classmethod
    def _from_column(cls, data: Column) -> Self:
        hill = data.fitter.estimator if isinstance(data.fitter.estimator, Hill) else Hill()
        origin = hill_origin(hill.center, hill.discrete)
        centre = data.centre if origin is None else origin
        fitted_k = 0 if data.fit.n_extremes is None else data.fit.n_extremes[0]
        count = max(data.values.size // 3, fitted_k, 3) + 1
        largest = extremes(data.values[None], np.array([centre]), hill.tail, count)[0]
        logs = np.log(largest[largest > 0])
        if logs.size < 2 or logs[0] == logs[-1]:
            raise ValueError(f"The tail of column {data.key!r} has too few distinct values.")
        k = np.arange(1, logs.size)
        with np.errstate(all="ignore"):
            index = hill_path(logs, hill.p)
        kept = np.unique(np.geomspace(1, k.size, 2000).round().astype(int)) - 1
        kept = kept[logs[kept + 1] < logs[0]]
        return cls(k[kept], index[kept], data)

    def _draw(self, ax: Any, pen: Pen) -> None:
        fit, half_width = self._column.fit, 1.96 * self.tail_index / np.sqrt(self.k)
        pen.draw_shared(self.k, self.tail_index, label="Hill's estimate")
        band = self.tail_index - half_width, self.tail_index + half_width
        ax.fill_between(
            self.k, *band, color=DATA_COLOUR, alpha=0.2, linewidth=0, label=pen.once("95% band")
        )
        fitted = (fit["alpha"] if fit.tail_index is None else fit.tail_index)[0]
        pen.draw(self.k[[0, -1]], [fitted, fitted], f"fitted index, {fitted:.3g}")
        if fit.n_extremes is not None:
            k = fit.n_extremes[0]
            ax.axvline(k, color=GUIDE_COLOUR, linestyle=":", label=f"k = {k}")
        highest = self.tail_index[self.k >= min(_MIN_STEADY_K, self.k[-1])].max(initial=fitted)
        ax.set(xscale="log", ylim=(0, 1.5 * highest))
        pen.label_axes("number of extremes k", "tail index", "upper right")


@dataclass(eq=False, repr=False)
class PITScaleDisplay(Display, FromColumnMixin):
    """The two scale curves of `PITEstimator`, which cross at its estimate.

    Attributes
    ----------
    alpha, cauchy_scale, normal_scale : ndarray
        A grid of alpha, and the two M-estimates of the scale, in the convention of ``scale_``.
    ax_, figure_
        The matplotlib axes and their figure.

    Examples
    --------
    >>> from skstable import PITEstimator, Stable, plotting
    >>> x = Stable(1.5).rvs(200, random_state=0)
    >>> display = plotting.PITScaleDisplay.from_estimator(PITEstimator().fit(x), x)
    """

    alpha: Array
    cauchy_scale: Array
    normal_scale: Array
    _fitted: Array

    @classmethod
    def _from_column(cls, data: Column) -> Self:
        alphas = np.linspace(1, 2, 21)
        with np.errstate(all="ignore"):
            values = (data.values[None] - data.centre) / data.unit
            found = [
                solve_scale_curves(values, alpha, 100, 1e-6, move_alpha=False)[2]
                for alpha in alphas[:, None]
            ]
        cauchy, normal = np.hstack(found) * data.unit / paper_unit(alphas)
        return cls(alphas, cauchy, normal, data.fit.parameters[0, [ALPHA, SCALE]])

    def _draw(self, ax: Any, pen: Pen) -> None:
        pen.draw_shared(self.alpha, self.cauchy_scale, label="Cauchy M-estimate")
        pen.draw_shared(self.alpha, self.normal_scale, linestyle="--", label="normal M-estimate")
        pen.draw(self._fitted[0], self._fitted[1], "fitted", marker="o", linestyle="none")
        pen.label_axes("alpha", "scale", loc=None)
