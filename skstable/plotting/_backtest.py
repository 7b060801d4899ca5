"""A plot of a backtest's risk forecasts against the values that occurred."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skstable._utils import Array, Count
from skstable.plotting._base import Display, Pen, column_number, pyplot
from skstable.time_series import BacktestResult, backtest


@dataclass(eq=False, repr=False, kw_only=True)
class BacktestDisplay(Display):
    """Values in time, with the value at risk, the expected shortfall and the breaches.

    Parameters
    ----------
    times : array-like of shape (n,)
        The dates of the rows, or their numbers.
    values, value_at_risk, expected_shortfall : ndarray of shape (n,)
        The observed values and the two forecasts, which are positive losses and are drawn below 0.
    level : float
        The probability level of the value at risk.

    Examples
    --------
    >>> from skstable import TwoScaleVolatility
    >>> from skstable.datasets import load_index_returns
    >>> from skstable.plotting import BacktestDisplay
    >>> x = load_index_returns(as_frame=True).data.sp500
    >>> display = BacktestDisplay.from_estimator(TwoScaleVolatility(), x, start="2013")
    """

    times: Any
    values: Array
    value_at_risk: Array
    expected_shortfall: Array
    level: float

    @classmethod
    def from_result(
        cls,
        result: BacktestResult,
        *,
        column: Count | str = 0,
        ax: Any = None,
        name: str | None = None,
        **style: Any,
    ) -> Self:
        """Plot one series, by number or name, of a result of `~skstable.time_series.backtest`."""
        pyplot()
        table = result.forecasts
        names = list(getattr(table["value"], "columns", [column]))
        j = column_number(column, names, len(names), is_name=isinstance(column, str))
        values, risk, shortfall = (
            table[key].to_numpy().reshape(len(table), -1)[:, j]
            for key in ("value", "value_at_risk", "expected_shortfall")
        )
        index = table.index.to_timestamp() if table.index.inferred_type == "period" else table.index
        times = index.to_numpy() if index.dtype.kind in "Miuf" else np.arange(len(index))
        display = cls(
            times=times,
            values=values,
            value_at_risk=risk,
            expected_shortfall=shortfall,
            level=result.level,
        )
        return display.plot(ax, name=name, **style)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        start: Any,
        level: float = 0.01,
        refit_every: Count | None = None,
        track: bool = False,
        column: Count | str = 0,
        ax: Any = None,
        name: str | None = None,
        **style: Any,
    ) -> Self:
        """Run `~skstable.time_series.backtest` with these arguments, and plot one series."""
        pyplot()
        result = backtest(
            estimator, X, start=start, level=level, refit_every=refit_every, track=track
        )
        return cls.from_result(result, column=column, ax=ax, name=name, **style)

    def _draw(self, ax: Any, pen: Pen) -> None:
        times, breach = np.asarray(self.times), self.values < -self.value_at_risk
        rate = breach.sum() / max(np.count_nonzero(~np.isnan(self.values)), 1)
        pen.draw_shared(times, self.values, color="0.7", linewidth=0.6, label="value")
        pen.draw(times, -self.value_at_risk, f"{100 * self.level:g}% value at risk", linewidth=1)
        faint = {"color": pen.colour, "linewidth": 0.6, "alpha": 0.4}
        pen.draw_shared(times, -self.expected_shortfall, **faint, label="expected shortfall")
        marks = {"color": pen.colour, "markeredgecolor": "k", "markersize": 5}
        ax.plot(times[breach], self.values[breach], "v", **marks, label=f"breaches: {rate:.2%}")
        ax.set_ylabel("value")
        ax.legend(ncols=2, loc="upper center", frameon=False)
