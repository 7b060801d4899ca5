"""Chapters 4 and 5 of Tian (2016). Its chapter 3 is the paper with Jammalamadaka."""

import numpy as np
from comparison import Figure, compare, moments, publish, table

import skstable as sk
from skstable.datasets import load_income_deciles, load_index_returns
from skstable.income import GroupedIncomeEstimator, lorenz_curve
from skstable.model_selection import simulation_study
from skstable.stats import symmetry_test

# Tian's statistics. Its simulated binding would add 1% to each MSE.
THESIS = {"n_quantiles": 9, "include_mean": True}
METHODS = {
    "identity": sk.IndirectInference(weighting="identity", **THESIS),
    "two-step": sk.IndirectInference(**THESIS),
    "likelihood": sk.MaximumLikelihood(),
    "quantiles": sk.McCulloch(),
    "regression": sk.Koutrouvelis(),
}
# Tables 4.1 and 4.2: the parameter, the laws, and the MSEs of each method in units of 1e-4.
TABLES = [
    ("alpha", {"alpha": [1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9], "beta": -0.2}, [
        [92, 67, 52, 47, 40, 33, 23, 14], [5, 5, 9, 13, 23, 37, 30, 25],
        [18, 20, 25, 26, 26, 24, 19, 13], [27, 33, 36, 46, 57, 75, 91, 80],
        [29, 31, 34, 35, 36, 30, 27, 18],
    ]),
    ("beta", {"alpha": 1.5, "beta": [0, -0.1, -0.2, -0.3, -0.4, -0.5]}, [
        [45, 50, 82, 121, 235, 247], [57, 51, 69, 103, 177, 169], [96, 99, 95, 97, 84, 78],
        [126, 137, 117, 127, 136, 156], [161, 147, 158, 144, 153, 144],
    ]),
]  # fmt: skip


def tian_mse(count):
    found = []
    for parameter, laws, printed in TABLES:
        study = simulation_study(METHODS, **laws, n_replications=count, random_state=0)
        for method, figures in zip(METHODS, printed, strict=True):
            for value, figure in zip(laws[parameter], figures, strict=True):
                row = study.where(estimator=method, parameter=parameter, **{parameter: value})
                label = f"at {value} (bound {row['cramer_rao'][0]:.4f})"
                ours = moments(row, count)["mse"]
                found.append(
                    Figure(
                        f"{method}, {parameter}", label, f"{figure / 1e4:.4f}", *ours, count / 1000
                    )
                )
    return compare(found)


def tian_quantiles(count):
    """Figures 4.2 to 4.6: the MSEs, in units of 1e-4, against the number of quantiles."""
    methods = {
        str(m): sk.IndirectInference(n_quantiles=m, include_mean=True, parameterization="S1")
        for m in (3, 5, 7, 9, 11, 13, 19, 49)
    }
    study = simulation_study(
        methods, alpha=1.5, beta=-0.2, parameterization="S1", n_replications=count, random_state=0
    )
    mse = 1e4 * np.array([study.where(estimator=m)["mse"] for m in methods]).T
    names = [*study.where(estimator="9")["parameter"], "sum"]
    rows = zip(names, [*mse, mse.sum(axis=0)], strict=True)
    return table(
        ["quantiles", *methods], [[name, *(f"{a:.0f}" for a in row)] for name, row in rows]
    )


def tian_cases(count):
    returns = load_index_returns()
    kept = (returns.dates >= np.datetime64("2008-01-03")) & (returns.dates < np.datetime64("2011"))
    x, surveys = returns.data[kept, 0], load_income_deciles()
    stable = sk.IndirectInference(
        **THESIS, binding="simulated", parameterization="S1", random_state=0
    ).fit(x)
    skewed, errors = sk.SkewedT.fit(x), stable.std_errors_
    income = GroupedIncomeEstimator().fit(surveys.data, mean_income=surveys.mean_income)

    samples = np.random.default_rng(0).lognormal(4.8276, np.exp(-0.4963), (count, 1000))
    curves = [lorenz_curve(sample, np.linspace(0, 1, 11)) for sample in samples]
    sigmas = [
        GroupedIncomeEstimator(weighting="two_step").fit(np.diff(curves)).sigma_,
        np.sqrt(2 * np.log(samples.mean(axis=1) / np.median(samples, axis=1))),
    ]
    spread = [f"{sigma.std():.4f} ± {sigma.std() / np.sqrt(2 * count):.4f}" for sigma in sigmas]
    rows = [
        ["S&P 500, alpha", "1.3500", f"{stable.alpha_:.3f} ± {errors[0]:.3f}"],
        ["S&P 500, beta", "-0.1490", f"{stable.beta_:.3f} ± {errors[1]:.3f}"],
        ["S&P 500, scale", "0.0109", f"{stable.scale_:.4f} ± {errors[2]:.4f}"],
        ["S&P 500, S1 location", "0.0077", f"{stable.loc_:.4f} ± {errors[3]:.4f}"],
        ["skewed t, degrees of freedom", "2.233", f"{skewed.df:.3f}"],
        ["skewed t, skewness", "0.9121", f"{skewed.gamma:.4f}"],
        ["skewed t, mean", "-0.0005", f"{skewed.mean():.4f}"],
        ["skewed t, standard deviation", "0.0318", f"{skewed.std():.4f}"],
        ["symmetry, 3 quantiles, p", "0.0161", f"{symmetry_test(x, 3).pvalue:.4f}"],
        ["symmetry, 5 quantiles, p", "0.0060", f"{symmetry_test(x, 5).pvalue:.4f}"],
        ["USA 2010, Lorenz curve at 0.1", "0.0215", f"{income.lorenz(0.1)[1]:.4f}"],
        ["USA 2010, Lorenz curve at 0.9", "0.6917", f"{income.lorenz(0.9)[1]:.4f}"],
        ["USA 2010, mu", "4.8276", f"{income.mu_[1]:.4f} ± {income.std_errors_[1, 0]:.4f}"],
        ["China 1981, Gini", "0.1846", f"{income.gini_[2]:.4f}"],
        ["sd of sigma, indirect inference", "smaller", spread[0]],
        ["sd of sigma, moments", "larger", spread[1]],
    ]
    return table(["figure", "Tian", "ours"], rows)


if __name__ == "__main__":
    publish(tian_mse, tian_quantiles, tian_cases, full=1000, quick=5)
