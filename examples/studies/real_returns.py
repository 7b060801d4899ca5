"""Risk forecasts on real daily returns, beside the TARCH model of ``arch``.

Each series is fitted to its first half, and judged on the second.
"""

import sys
import time
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model
from joblib import Parallel, delayed

from skstable import StableGARCH, TwoScaleVolatility
from skstable.datasets import load_index_returns
from skstable.time_series import backtest

sys.path.append(str(Path(__file__).parents[1]))
from reporting import NoData, outside_path, publish, table

FILES = "returns_public_domain.csv", "returns_qrmdata.csv"
PEGS = "fx_china", "fx_malaysia"
LEVEL, REFIT, DAYS = 0.01, 250, 10
MODELS = {
    "two scales": TwoScaleVolatility(),
    "with no prior": TwoScaleVolatility(prior=None),
    "with stable innovations": TwoScaleVolatility(innovations="stable"),
    "tempered GARCH": StableGARCH(innovations="tempered"),
}


@cache
def all_series(count):
    if count == 1:
        return {"index_sp500": 100 * load_index_returns().data[-1200:, 0]}
    if not all(outside_path(name) for name in FILES):
        raise NoData
    tables = (pd.read_csv(outside_path(name), index_col="date") for name in FILES)
    return {name: column.dropna().to_numpy() for each in tables for name, column in each.items()}


def for_each(function, count, pegs=False):
    """A table with a row of `function`'s results for each series."""
    series = {name: x for name, x in all_series(count).items() if pegs or name not in PEGS}
    rows = Parallel(1 if count == 1 else -1)(delayed(quietly)(function, x) for x in series.values())
    return pd.DataFrame(rows, list(series))


def quietly(function, x):
    with warnings.catch_warnings(action="ignore"):
        return function(x)


def fit_tarch(x, start=None):
    return arch_model(x, o=1, power=1.0, dist="skewt").fit(disp="off", starting_values=start)


def tarch(x, refit_every=None):
    """The mean log density and the breach rate. Rates of interest are scaled up, as arch asks."""
    factor, step = 10.0 ** np.ceil(-np.log10(x[: x.size // 2].std()) - 0.5), refit_every or x.size
    x, logs, breaches = factor * x, [], []
    for top in range(x.size // 2, x.size, step):
        fit = fit_tarch(x[:top])
        mean, omega, arch, asymmetry, garch, *shape = fit.params
        errors, scales = x[top - 1 : top + step] - mean, [fit.conditional_volatility[-1]]
        for error in errors[:-1]:
            scales.append(
                omega + (arch + asymmetry * (error < 0)) * abs(error) + garch * scales[-1]
            )
        law, errors, scales = fit.model.distribution, errors[1:], np.array(scales[1:])
        logs.extend(law.loglikelihood(shape, errors, scales**2, individual=True) + np.log(factor))
        breaches.extend(errors < scales * law.ppf(LEVEL, shape))
    return np.mean(logs), np.mean(breaches)


def one_day(x):
    half, row = x.size // 2, dict(zip(("TARCH score", "TARCH rate"), tarch(x), strict=True))
    for name, model in MODELS.items():
        result = backtest(model, x, start=half)
        row |= {
            f"{name} gain": result.score - row["TARCH score"],
            f"{name} rate": result.breach_rate,
        }
    row["tracked rate"] = backtest(TwoScaleVolatility(), x, start=half, track=True).breach_rate
    with warnings.catch_warnings(record=True, action="always") as caught:
        row["converged"] = TwoScaleVolatility().fit(x[:half]).converged_
    row["contradicts"] = any("prior=None" in str(each.message) for each in caught)
    times = []
    for fit in [TwoScaleVolatility().fit, fit_tarch] * 2:
        began = time.process_time()
        fit(x[:half] / x[:half].std())
        times.append(time.process_time() - began)
    return row | {"time": min(times[::2]) / min(times[1::2])}


def refitted(x):
    score, rate = tarch(x, REFIT)
    result = backtest(TwoScaleVolatility(), x, start=x.size // 2, refit_every=REFIT)
    return {"gain": result.score - score, "rate": result.breach_rate, "TARCH rate": rate}


@cache
def first_halves(count):
    return for_each(one_day, count, pegs=True)


def distance(rates):
    return f"{100 * (rates - LEVEL).abs().mean():.2f}"


def summary(gains, rates):
    return [f"{gains.median():+.4f}", f"{(gains > 0).sum()} of {len(gains)}", distance(rates)]


def returns_models(count):
    every = first_halves(count)
    found = every.drop(list(PEGS), errors="ignore")
    rows = [["TARCH", "n/a", "n/a", distance(found["TARCH rate"])]]
    rows += [[name, *summary(found[f"{name} gain"], found[f"{name} rate"])] for name in MODELS]
    rows.insert(2, ["with ``track=True``", "n/a", "n/a", distance(found["tracked rate"])])
    text = table(["model", "median gain", "wins", "distance from 1%"], rows)
    facts = (
        f"With the pegs, {every.converged.sum()} of {len(every)} default fits converge, and "
        f"{every.contradicts.sum()} warn that their data contradict the prior.\n"
        "The median fit takes "
        f"{every.time.median():.2f} of TARCH's time."
    )
    details = every.round(4).sort_values("two scales gain").to_string()
    return details, f"{text}\n\n{facts}"


def returns_kinds(count):
    found, rows = first_halves(count).drop(list(PEGS), errors="ignore"), []
    kinds = [name.partition("_")[0] for name in found.index]
    for kind, group in found.groupby(kinds):
        gains = group["two scales gain"]
        worst = f"{gains.min():+.4f} ({gains.idxmin().partition('_')[2]})"
        ours = summary(gains, group["two scales rate"])
        rows.append([kind, *ours[:2], worst, ours[2], distance(group["TARCH rate"])])
    return table(["kind", "median gain", "wins", "worst gain", "distance", "TARCH's"], rows)


def returns_refitted(count):
    found = for_each(refitted, count)
    row = [*summary(found.gain, found.rate), distance(found["TARCH rate"])]
    return table(["median gain", "wins", "distance", "TARCH's"], [row])


def ten_days(x):
    """The ratio of pinball losses, and the breach rates, of sums that do not overlap."""
    x = x / x[: x.size // 2].std()
    half = x.size // 2
    starts = np.arange(half, x.size - DAYS + 1, DAYS)
    sums = np.array([x[start : start + DAYS].sum() for start in starts])
    ours = TwoScaleVolatility().fit(x[:half]).forecast(x[half:], horizon=DAYS, random_state=0)
    fit = fit_tarch(x[:half])
    mean, omega, arch, asymmetry, garch, *shape = fit.params

    def after(scale, error):
        return omega + (arch + asymmetry * (error < 0)) * np.abs(error) + garch * scale

    scales = [fit.conditional_volatility[-1]]
    for value in x[half - 1 :]:
        scales.append(after(scales[-1], value - mean))
    draws = fit.model.distribution.ppf(np.random.default_rng(0).random(DAYS * 10_000), shape)
    scale, total = np.array(scales)[starts - half + 1, None], DAYS * mean
    for z in draws.reshape(DAYS, -1):
        total, scale = total + scale * z, after(scale, scale * z)
    risks = ours.value_at_risk.to_numpy()[starts - half], -np.quantile(total, LEVEL, axis=1)
    losses = [np.mean((sums + risk) * (LEVEL - (sums < -risk))) for risk in risks]
    rates = [np.mean(sums < -risk) for risk in risks]
    return {"loss": losses[0] / losses[1], "rate": rates[0], "TARCH rate": rates[1]}


def returns_ten_days(count):
    found = for_each(ten_days, count)
    wins = f"{(found.loss < 1).sum()} of {len(found)}"
    row = [f"{found.loss.median():.3f}", wins, distance(found.rate), distance(found["TARCH rate"])]
    return table(["median pinball loss over TARCH's", "wins", "distance", "TARCH's"], [row])


def returns_portfolios(count):
    """One-day forecasts for equally weighted portfolios of the Dow stocks, made in two ways."""
    if count == 1 or not (path := outside_path("returns_dow_stocks.csv")):
        raise NoData
    X, rng, rows = pd.read_csv(path, index_col=0).to_numpy(), np.random.default_rng(0), []
    seen, new = X[: len(X) // 2], X[len(X) // 2 :]
    joint = TwoScaleVolatility().fit(seen)
    innovations = (joint.simulate(1, 20_000, rng)[0] - joint.loc_) / joint.scale_
    scales = joint.predict_distribution(new).scale
    for size, n_portfolios in (3, 10), (10, 10), (X.shape[1], 1):
        found = []
        for _ in range(n_portfolios):
            weights = rng.permutation(np.arange(X.shape[1]) < size) / size
            sums = (scales * weights) @ innovations.T + joint.loc_ @ weights
            own = TwoScaleVolatility().fit(seen @ weights).forecast(new @ weights).value_at_risk
            excess = new @ weights - np.array([-own, np.quantile(sums, LEVEL, axis=1)])
            losses = np.mean(excess * (LEVEL - (excess < 0)), axis=1)
            found.append([losses[0] / losses[1], *np.mean(excess < 0, axis=1)])
        ratio, own_rate, joint_rate = np.mean(found, axis=0)
        wins = f"{sum(each[0] < 1 for each in found)} of {n_portfolios}"
        rows.append([size, f"{ratio:.3f}", wins, f"{own_rate:.2%}", f"{joint_rate:.2%}"])
    return table(["stocks", "own loss over simulated", "wins", "breaches, own", "simulated"], rows)


if __name__ == "__main__":
    publish(
        returns_models,
        returns_kinds,
        returns_refitted,
        returns_ten_days,
        returns_portfolios,
        full=47,
        quick=1,
    )
