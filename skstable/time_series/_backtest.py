"""Judge a volatility model by its forecasts of rows that it has not seen."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, SupportsIndex

import numpy as np
from scipy.special import chdtrc, xlogy
from sklearn.base import clone

from skstable._utils import Array, Summary, check_count, chunk_slices, require, tracking
from skstable._utils.tables import TimeOrder, read_table, take_rows
from skstable.time_series._base import VolatilityModel
from skstable.time_series._forecasts import check_level, risk_table
from skstable.time_series._risk import Tails, tracking_factors

_FIGURES = {
    "n_forecasts": "forecasts",
    "score": "mean log density",
    "breach_rate": "breach rate",
    "kupiec_pvalue": "Kupiec p-value",
    "christoffersen_pvalue": "Christoffersen p-value",
    "pinball": "pinball loss",
    "fz0": "FZ0 loss",
}


@dataclass(frozen=True, repr=False)
class BacktestResult:
    """What `backtest` found. Each figure is a float, or has an entry for each of several series.

    Attributes
    ----------
    forecasts : pandas.DataFrame
        For each row from `start` on: its ``value``, ``value_at_risk`` and ``expected_shortfall``,
        and whether there was a ``breach``.
    level : float
        The share of rows that should be breaches.
    n_forecasts : int or ndarray
        The rows that are not missing.
    score : float or ndarray
        Their mean log density. Higher is better. Tracking does not change it.
    breach_rate : float or ndarray
        The share of them whose loss is beyond the value at risk.
    kupiec_pvalue : float or ndarray
        That of Kupiec's likelihood ratio test that the breach rate is `level`.
    christoffersen_pvalue : float or ndarray
        That of Christoffersen's test of independence: a breach is no likelier after another.
    pinball : float or ndarray
        The mean quantile loss of the value at risk. Lower is better.
    fz0 : float or ndarray
        Patton, Ziegel and Chen's joint loss of the value at risk and the shortfall. Lower is
        better. It needs a positive, finite shortfall.
    """

    forecasts: Any
    level: float
    n_forecasts: Any
    score: Any
    breach_rate: Any
    kupiec_pvalue: Any
    christoffersen_pvalue: Any
    pinball: Any
    fz0: Any

    def to_frame(self) -> Any:
        """The figures as a pandas table, with a row for each series."""
        values = self.forecasts["value"]
        figures = {name: np.atleast_1d(getattr(self, name)) for name in _FIGURES}
        return require("pandas", "pandas").DataFrame(figures, getattr(values, "columns", None))

    def __repr__(self) -> str:
        table = self.to_frame().rename(columns=_FIGURES)
        if np.ndim(self.score):
            body = table.to_string(float_format="{:.4g}".format)
        else:
            body = "\n".join(f"{name:24}{value:10.5g}" for name, value in table.iloc[0].items())
        return Summary(f"Backtest of the {100 * self.level:g}% value at risk\n{body}")


def _log_likelihood(breach: Array, rate: float | None = None) -> float:
    hits, count = breach.sum(), breach.size
    rate = hits / max(count, 1) if rate is None else rate
    return xlogy(hits, rate) + xlogy(count - hits, 1 - rate)


def _kupiec(breach: Array, level: float) -> float:
    return chdtrc(1, max(2 * (_log_likelihood(breach) - _log_likelihood(breach, level)), 0))


def _christoffersen(breach: Array) -> float:
    today, yesterday = breach[1:], breach[:-1]
    markov = _log_likelihood(today[yesterday]) + _log_likelihood(today[~yesterday])
    return chdtrc(1, max(2 * (markov - _log_likelihood(today)), 0))


def _figures(
    values: Array, risk: Array, shortfall: Array, logs: Array, level: float
) -> list[float]:
    """Those of one series, in the order of `_FIGURES`."""
    present = ~np.isnan(values)
    if not present.any():
        return [0, *[np.nan] * (len(_FIGURES) - 1)]
    excess, risk, shortfall = (values + risk)[present], risk[present], shortfall[present]
    breach = excess < 0
    with np.errstate(all="ignore"):
        fz0 = (risk - breach * excess / level) / shortfall + np.log(shortfall) - 1
    tests = _kupiec(breach, level), _christoffersen(breach)
    pinball = np.mean(excess * (level - breach))
    return [excess.size, logs[present].mean(), breach.mean(), *tests, pinball, fz0.mean()]


def _first_row(start: Any, n: int, order: TimeOrder, index: Any) -> int:
    """The number of rows before `start`."""
    if isinstance(start, Integral | float):
        check_count("start", start, 1, n - 1)
        return int(start)
    if order.times is None:
        raise ValueError(f"start must be a number of rows, since X has no dates; got {start!r}.")
    pandas = require("pandas", "pandas")
    try:
        date = start.start_time if isinstance(start, pandas.Period) else pandas.Timestamp(start)
    except (TypeError, ValueError):
        raise ValueError(f"start must be a number of rows or a date; got {start!r}.") from None
    if date.tz is None and getattr(index, "tz", None) is not None:
        date = date.tz_localize(index.tz)
    first = int(np.searchsorted(order.times, date.to_datetime64()))
    if not 0 < first < n:
        raise ValueError(f"start must leave rows of X on both sides; got {start!r}.")
    return first


def _rows_of(X: Any, rows: Array) -> Any:
    return (
        take_rows(X, rows) if hasattr(X, "iloc") or hasattr(X, "columns") else np.asarray(X)[rows]
    )


def backtest(
    model: VolatilityModel,
    X: Any,
    *,
    start: Any,
    level: float = 0.01,
    refit_every: SupportsIndex | None = None,
    track: bool = False,
) -> BacktestResult:
    """Fit the rows before `start`, and forecast each later row from those before it.

    Parameters
    ----------
    model : TwoScaleVolatility or StableGARCH
        A copy is fitted.
    X : array-like of shape (n_samples,) or (n_samples, n_features)
        Returns in time order. With an index of dates they may run newest first.
    start : int or date
        The number of rows to fit first, or the first date to forecast.
    level : float, default=0.01
        That of the value at risk.
    refit_every : int, optional
        Refit to all rows so far after this many, starting from the last fit. Inside
        `skstable.progress` the fits show a progress bar.
    track : bool, default=False
        As in `TwoScaleVolatility.forecast`. Its correction is carried over each refit.

    Returns
    -------
    BacktestResult
        It prints as a table, and `~skstable.plotting.BacktestDisplay` draws it.

    References
    ----------
    Kupiec, "Techniques for verifying the accuracy of risk measurement models".

    Christoffersen, "Evaluating interval forecasts".

    Patton, Ziegel and Chen, "Dynamic semiparametric models for expected shortfall (and
    value-at-risk)".

    Examples
    --------
    >>> from skstable import TwoScaleVolatility
    >>> from skstable.datasets import load_index_returns
    >>> from skstable.time_series import backtest
    >>> x = load_index_returns(as_frame=True).data.sp500
    >>> result = backtest(TwoScaleVolatility(), x, start="2013")
    >>> print(f"{result.breach_rate:.1%} of {result.n_forecasts} days")
    1.4% of 1510 days
    """
    if not isinstance(model, VolatilityModel):
        raise ValueError(f"model must be a TwoScaleVolatility or a StableGARCH; got {model!r:.80}.")
    require("pandas", "pandas")
    check_level(level, track)
    model._check_parameters()
    table = read_table(X, allow_nan=model.nan_policy == "omit")
    (n, width), order = table.values.shape, TimeOrder.of(table.row_index, "backtest")
    first, rows = _first_row(start, n, order, table.row_index), np.arange(n)[order.rows]
    step: Any = n if refit_every is None else refit_every
    check_count("refit_every", step, 1, 10**9)

    values, model = table.values[rows[first:]], clone(model)
    tails, logs = Tails(*np.empty((3, *values.shape))), np.empty(values.shape)
    skipped, previous = np.empty(values.shape, dtype=bool), None
    with tracking("backtest", width * len(range(first, n, step))):
        for block in chunk_slices(n - first, step):
            model._fit_from(_rows_of(X, rows[: first + block.start]), previous, allow_1d=True)
            ahead = model._ahead(*model._in_order(_rows_of(X, rows[first:][block])))
            previous, law = model._fit, model._law(1, 0)
            for whole, part in zip(tails, ahead.tails(law, slice(-1), level), strict=True):
                whole[block] = part
            means, scales = ahead.means[:-1], ahead.scales[:-1]
            logs[block] = law.logpdf((values[block] - means) / scales) - np.log(scales)
            skipped[block] = np.isnan(ahead.residuals)
    if track:
        errors = np.where(skipped, np.nan, values - tails.centre)
        tails = tails.widened(tracking_factors(errors, tails.quantile, level)[:-1])

    risk, shortfall = tails.value_at_risk, tails.expected_shortfall
    columns = zip(values.T, risk.T, shortfall.T, logs.T, strict=True)
    counts, *figures = np.array([_figures(*column, level) for column in columns]).T
    figures = [each.item() if width == 1 else each for each in (counts.astype(int), *figures)]
    by_name = {
        "value": values,
        "value_at_risk": risk,
        "expected_shortfall": shortfall,
        "breach": values < -risk,
    }
    index = rows[first:] if table.row_index is None else table.row_index[rows[first:]]
    return BacktestResult(risk_table(by_name, index, table.names), level, *figures)
