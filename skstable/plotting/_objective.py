"""A contour plot of the likelihood or a spacing criterion over alpha and beta."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skstable._fitting.models import SCORE_CRITERIA
from skstable._numerics import ALPHA_MIN, SHAPE, TEMPERED_ALPHA_MAX
from skstable._numerics.laws import log_odds_of, unchecked_law
from skstable._numerics.samples import spacing_statistic, spread_ties
from skstable._utils import Array, Count, check_choice, check_count
from skstable.distributions import Stable, TemperedStable
from skstable.plotting._base import Column, Display, Pen

# The contours are drawn at these drops of the total objective from its maximum.
_DROPS = [0, 0.5, 1, 2, 3, 5, 10, 20, 50]


@dataclass(eq=False, repr=False)
class ObjectiveDisplay(Display):
    """Contours of an objective's drop from its maximum over alpha and beta.

    The scale and the location stay at their fitted values.

    Attributes
    ----------
    alpha, beta : ndarray
        The grid: about four standard errors around the estimate.
    objective : ndarray of shape (n_points, n_points)
        The score, with a row for each beta and a column for each alpha. Higher is better. The plot
        shows the sample size times its drop from the maximum.
    ax_, figure_
        The matplotlib axes and their figure.

    Examples
    --------
    >>> from skstable import MaximumLikelihood, Stable, plotting
    >>> x = Stable(1.5).rvs(200, random_state=0)
    >>> display = plotting.ObjectiveDisplay.from_estimator(MaximumLikelihood().fit(x), x)
    """

    alpha: Array
    beta: Array
    objective: Array
    _criterion: str
    _column: Column

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any = None,
        *,
        column: Count | str = 0,
        criterion: str | None = None,
        n_points: Count = 21,
        ax: Any = None,
        name: str | None = None,
        **style: Any,
    ) -> Self:
        """Plot the objective of one column of `X` around a fitted estimator's alpha and beta.

        Parameters
        ----------
        estimator, X, y, column, ax, name, style
            As in `DensityDisplay.from_estimator`.
        criterion : {"log_likelihood", "log", "greenwood", "rao"}, optional
            As in ``score``. By default the estimator's own criterion, or else the log-likelihood.
        n_points : int, default=21
            Grid points on each axis, from 3 to 101.
        """
        check_count("n_points", n_points, 3, 101)
        data = Column.of(estimator, X, column, y)
        if criterion is None:
            own_criterion = getattr(data.fitter.estimator, "criterion", None)
            criterion = own_criterion if isinstance(own_criterion, str) else "log_likelihood"
        check_choice("criterion", criterion, SCORE_CRITERIA)
        if not isinstance(data.law, Stable | TemperedStable):
            raise ValueError("The objective over alpha and beta needs a stable law on the line.")
        alpha, beta = data.fit.parameters[0, SHAPE]
        fitted = {key: value for key, value in vars(data.law).items() if key[0] != "_"}
        limit = 2 if isinstance(data.law, Stable) else TEMPERED_ALPHA_MAX
        # These half widths are about four standard errors. For beta that grows as alpha nears 2.
        d_alpha = 6 / np.sqrt(data.values.size)
        d_beta = 1.3 * d_alpha / np.sqrt(2.001 - alpha)
        alphas = np.linspace(max(alpha - d_alpha, ALPHA_MIN), min(alpha + d_alpha, limit), n_points)
        betas = np.linspace(max(beta - d_beta, -1), min(beta + d_beta, 1), n_points)
        untied = spread_ties(data.values[None])

        def score(**shape: float) -> float:
            law = unchecked_law(type(data.law), **(fitted | shape))
            if criterion == "log_likelihood":
                return law.logpdf(data.values).mean()
            return -spacing_statistic(log_odds_of(law, untied), criterion)[0]

        with np.errstate(all="ignore"):
            objective = np.array([[score(alpha=a, beta=b) for a in alphas] for b in betas])
        return cls(alphas, betas, objective, criterion, data).plot(ax, name=name, **style)

    def _draw(self, ax: Any, pen: Pen) -> None:
        with np.errstate(all="ignore"):
            drop = np.fmin(self._column.values.size * (self.objective.max() - self.objective), 100)
        filled = ax.contourf(
            self.alpha, self.beta, drop, _DROPS, cmap="Blues_r", norm="symlog", extend="max"
        )
        name = (
            "log-likelihood" if self._criterion == "log_likelihood" else f"{self._criterion} score"
        )
        ax.figure.colorbar(filled, ax=ax, ticks=_DROPS, format="%g", label=f"drop in total {name}")
        alpha, beta = self._column.fit.parameters[0, SHAPE]
        pen.draw(alpha, beta, "fitted", marker="o", linestyle="none", clip_on=False)
        ax.set(xlabel="alpha", ylabel="beta")
        ax.legend(loc="upper left")
