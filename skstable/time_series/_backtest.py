"""Evaluate a volatility model by its out-of-sample forecasts of risk."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, SupportsIndex

import numpy as np
from scipy.special import chdtrc, xlogy
from sklearn.base import clone

from skstable._utils import Array, Summary, check_count, chunk_slices, require, tracking, warn
from skstable._utils.tables import Table, TimeOrder
from skstable.time_series._base import VolatilityModel
from skstable.time_series._forecasting import Tails, check_level, risk_table, tracking_factors

# These are the statistics of a backtest, each with its label in the printed table.
_STATISTICS = {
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
    """The forecasts of a `backtest`, and the statistics that evaluate them.

    Each statistic is a number for one series, and an array with an entry for each of several.

    Attributes
    ----------
    forecasts : pandas.DataFrame
        For each row from `start` on: its ``value``, ``value_at_risk`` and ``expected_shortfall``,
        and whether there was a ``breach``.
    level : float
        The share of rows that should be breaches, that is, losses beyond the value at risk.
    n_forecasts : int or ndarray
        The number of forecast rows whose value is not missing.
    score : float or ndarray
        The mean predictive log density of those rows. Higher is better. It does not depend on
        the option `track`.
    breach_rate : float or ndarray
        The share of those rows whose loss is beyond the value at risk.
    kupiec_pvalue : float or ndarray
        The p-value of Kupiec's likelihood ratio test that the breach rate is `level`.
    christoffersen_pvalue : float or ndarray
        The p-value of Christoffersen's test of independence, whose null hypothesis is that the
        chance of a breach does not depend on whether the previous row had one.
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
        """Return the statistics as a pandas table, with a row for each series."""
        values = self.forecasts["value"]
        statistics = {name: np.atleast_1d(getattr(self, name)) for name in _STATISTICS}
        return require("pandas", "pandas").DataFrame(statistics, getattr(values, "columns", None))

    def __repr__(self) -> str:
        table = self.to_frame().rename(columns=_STATISTICS)
        if np.ndim(self.score):
            body = table.to_string(float_format="{:.4g}".format)
        else:
            body = "\n".join(f"{name:24}{value:10.5g}" for name, value in table.iloc[0].items())
        return Summary(f"Backtest of the {100 * self.level:g}% value at risk\n{body}")


def _log_likelihood(breach: Array, rate: float | None = None) -> float:
    """Return the log-likelihood of independent breach indicators with probability `rate`.

    By default the probability is the observed rate, which maximises the likelihood.
    """
    hits, count = breach.sum(), breach.size
    rate = hits / max(count, 1) if rate is None else rate
    return xlogy(hits, rate) + xlogy(count - hits, 1 - rate)


def _kupiec_pvalue(breach: Array, level: float) -> float:
    """Return the p-value of the likelihood ratio test that the breach rate is `level`."""
    return chdtrc(1, max(2 * (_log_likelihood(breach) - _log_likelihood(breach, level)), 0))


def _christoffersen_pvalue(breach: Array) -> float:
    """Return the p-value of the likelihood ratio test that breaches are independent.

    The alternative is a Markov chain, in which the chance of a breach depends on whether the
    previous row had one.
    """
    today, yesterday = breach[1:], breach[:-1]
    markov = _log_likelihood(today[yesterday]) + _log_likelihood(today[~yesterday])
    return chdtrc(1, max(2 * (markov - _log_likelihood(today)), 0))


def _statistics(
    values: Array, risk: Array, shortfall: Array, log_densities: Array, level: float
) -> list[float]:
    """Return the statistics of one series, in the order of `_STATISTICS`.

    Each array has an entry for each forecast row. `risk` is the value at risk. Rows whose value is
    missing are left out.
    """
    present = ~np.isnan(values)
    if not present.any():
        return [0, *[np.nan] * (len(_STATISTICS) - 1)]
    excess, risk, shortfall = (values + risk)[present], risk[present], shortfall[present]
    breach = excess < 0
    with np.errstate(all="ignore"):
        fz0 = (risk - breach * excess / level) / shortfall + np.log(shortfall) - 1
    tests = _kupiec_pvalue(breach, level), _christoffersen_pvalue(breach)
    pinball = np.mean(excess * (level - breach))
    return [excess.size, log_densities[present].mean(), breach.mean(), *tests, pinball, fz0.mean()]


def _first_row(start: Any, n: int, order: TimeOrder, index: Any) -> int:
    """Return the number of rows before `start`, which is either that number or a date."""
    if isinstance(start, Integral | float):
        check_count("start", start, 1, n - 1)
        if order.times is not None and order.times.dtype.kind == "M":
            first_year, last_year = order.times[[0, -1]].astype("datetime64[Y]").astype(int) + 1970
            if first_year <= start <= last_year:
                warn(
                    f"backtest: start={start} is taken as a number of rows. For the year, pass "
                    f"start='{start}'."
                )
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
        The model to evaluate. A copy of it is fitted.
    X : array-like of shape (n_samples,) or (n_samples, n_features)
        Returns in time order. With dates, in the index or a column, they may run newest first.
    start : int or date
        The number of rows to fit first, or the first date to forecast. A year is written as text,
        such as ``"2013"``.
    level : float, default=0.01
        The probability of a loss beyond the value at risk.
    refit_every : int, optional
        The number of rows between refits. Each refit uses all rows so far, and starts from the
        previous estimates. By default the model is fitted once. Inside `skstable.progress` the
        fits show a progress bar.
    track : bool, default=False
        Whether to adapt the forecasts to past breaches, as in `TwoScaleVolatility.forecast`. The
        correction is carried across refits.

    Returns
    -------
    BacktestResult
        The forecasts and their statistics. The result prints as a table, and
        `~skstable.plotting.BacktestDisplay` draws it.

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
    model = clone(model)
    model._check_parameters()
    table, order, whole = model._read(X, reset=True)
    (n, width), labels = table.values.shape, whole.row_labels()
    oldest_first = table.values[order.rows]
    first, rows = _first_row(start, n, order, labels), np.arange(n)[order.rows]
    step: Any = n if refit_every is None else refit_every
    check_count("refit_every", step, 1, 10**9)

    def part(span: slice) -> tuple[Table, TimeOrder]:
        """Return some of the rows, oldest first, as the model's own reader would."""
        times = None if order.times is None else order.times[span]
        span_order = order._replace(rows=slice(None), times=times)
        return table._replace(values=oldest_first[span]), span_order

    values = oldest_first[first:]
    tails, log_densities = Tails(*np.empty((3, *values.shape))), np.empty(values.shape)
    skipped, previous = np.empty(values.shape, dtype=bool), None
    with tracking("backtest", width * len(range(first, n, step))):
        for block in chunk_slices(n - first, step):
            model._fit_table(*part(slice(first + block.start)), previous)
            forecasts = model._checked_forecasts(
                *part(slice(first + block.start, first + block.stop))
            )
            previous, law = model._fit, model._law(1, 0)
            for out, result in zip(tails, forecasts.tails(law, slice(-1), level), strict=True):
                out[block] = result
            means, scales = forecasts.means[:-1], forecasts.scales[:-1]
            log_densities[block] = law.logpdf((values[block] - means) / scales) - np.log(scales)
            skipped[block] = np.isnan(forecasts.residuals)
    if track:
        errors = np.where(skipped, np.nan, values - tails.centre)
        tails = tails.widened(tracking_factors(errors, tails.quantile, level)[:-1])

    risk, shortfall = tails.value_at_risk, tails.expected_shortfall
    columns = zip(values.T, risk.T, shortfall.T, log_densities.T, strict=True)
    counts, *statistics = np.array([_statistics(*column, level) for column in columns]).T
    statistics = [each.item() if width == 1 else each for each in (counts.astype(int), *statistics)]
    by_name = {
        "value": values,
        "value_at_risk": risk,
        "expected_shortfall": shortfall,
        "breach": values < -risk,
    }
    index = rows[first:] if labels is None else labels[rows[first:]]
    return BacktestResult(risk_table(by_name, index, table.names), level, *statistics)
