"""Tables 3 to 10 of "Joint robust parameter estimation for symmetric stable distributions"."""

import numpy as np
from comparison import Figure, NoData, compare, figures, outside_data, publish, table
from scipy import stats

from skstable import PITEstimator
from skstable.model_selection import simulation_study
from skstable.stats import goodness_of_fit

TABLES = {"valid": 3, "bias": 5, "sd": 6, "r": 6, "mse": 7}


def paper_scale(alpha, scale):
    return scale * alpha ** (1 / alpha)


def mean_and_error(values):
    return values.mean(), values.std() / np.sqrt(values.size)


def measure(kind, first, second=None):
    """A statistic of the errors of one parameter, or the correlation of two."""
    if kind == "r":
        u, v = ((part - part.mean()) / part.std() for part in (first, second))
        r = np.mean(u * v)
        return r, mean_and_error(u * v - r * (u * u + v * v) / 2)[1]
    if kind == "sd":
        return first.std(), mean_and_error((first - first.mean()) ** 2)[1] / (2 * first.std())
    return mean_and_error(first if kind == "bias" else first**2)


def csentes(count):
    found = []
    for row in figures("csentes.csv"):
        true, n = float(row.pop("alpha")), int(row.pop("n"))
        _, (alpha, scale, loc) = simulation_study(
            PITEstimator(),
            alpha=true,
            scale=1 / paper_scale(true, 1),
            n_samples=n,
            n_replications=count,
            random_state=0,
            return_estimates=True,
        )
        # The paper drops the samples whose curves do not cross.
        valid = (alpha > 1) & (alpha < 2)
        errors = {"alpha": alpha - true, "gamma": paper_scale(alpha, scale) - 1, "delta": loc}
        for name, printed in row.items():
            kind, *parameters = name.split()
            if kind == "valid":
                ours = 2500 * valid.mean(), max(mean_and_error(2500.0 * valid)[1], 2500 / count)
            else:
                ours = measure(kind, *(errors[parameter][valid] for parameter in parameters))
            label = f"{name}, alpha {true}, n = {n}"
            found.append(
                Figure(f"Table {TABLES[kind]}, {kind}", label, printed, *ours, count / 2500)
            )
    return compare(found)


def chi_squared(x, law, n_estimated):
    """Pearson's test in ten bins of equal width, whose ends are pooled until they expect 5."""
    edges = np.linspace(x.min(), x.max(), 11)[1:-1]
    edges = edges[np.minimum(law.cdf(edges), law.sf(edges)) * x.size >= 5]
    observed = np.bincount(edges.searchsorted(x), minlength=edges.size + 1)
    expected = x.size * np.diff(law.cdf(edges), prepend=0, append=1)
    return stats.chisquare(observed, expected, ddof=n_estimated)


# The rows of Table 4 for 2,500 replications, at n = 50, 100, 400 and 2,500.
NORMALITY = {
    1.3: [0.0, 0.0, 0.2303, 0.0],
    1.5: [0.0005, 0.0236, 0.0666, 0.9928],
    1.7: [0.0, 0.0002, 0.3554, 0.4432],
}


def csentes_normality(count):
    """Table 4: the p-values of the paper's test, and ours, that the estimate of alpha is normal."""
    sizes, rows = (50, 100, 400, 2500), []
    for true, printed in NORMALITY.items():
        rows.append([true])
        for n, theirs in zip(sizes, printed, strict=True):
            _, (alpha, _, _) = simulation_study(
                PITEstimator(),
                alpha=true,
                n_samples=n,
                n_replications=min(count, 2500),
                random_state=0,
                return_estimates=True,
            )
            alpha = alpha[(alpha > 1) & (alpha < 2)]
            ours = chi_squared(alpha, stats.norm(alpha.mean(), alpha.std()), 2).pvalue
            rows[-1].append(f"{theirs:.2f}, {ours:.2f}")
    return table(["alpha", *(f"n = {n}: paper, ours" for n in sizes)], rows)


def otp(count):
    if (rows := outside_data("otp_adjusted.csv")) is None:
        raise NoData
    x = np.diff(np.log([float(row["adj_close"]) for row in rows if row["date"] < "2011"]))
    fit = PITEstimator().fit(x)
    alpha, scale, loc = fit.std_errors_[[0, 2, 3]]
    rows = [
        ["alpha", "1.7062", f"{fit.alpha_:.4f} ± {alpha:.4f}"],
        [
            "gamma",
            "0.0203",
            f"{paper_scale(fit.alpha_, fit.scale_):.4f} ± {paper_scale(fit.alpha_, scale):.4f}",
        ],
        ["delta", "0.0007", f"{fit.loc_:.4f} ± {loc:.4f}"],
    ]
    for name, law, printed in [
        ("normal", stats.norm(x.mean(), x.std()), ["109.4, p = 0.00", "0.0655, p = 0.00"]),
        ("stable", fit.distribution_, ["5.8, p = 0.76", "0.0161, p = 0.62"]),
    ]:
        pearson, ks = chi_squared(x, law, 0), stats.kstest(x, law.cdf)
        rows += [
            [f"{name}, chi-squared", printed[0], f"{pearson[0]:.1f}, p = {pearson[1]:.2f}"],
            [f"{name}, Kolmogorov-Smirnov", printed[1], f"{ks[0]:.4f}, p = {ks[1]:.2f}"],
        ]
    calibrated = goodness_of_fit(PITEstimator(), x, random_state=0).pvalue
    rows.append(["stable, ``goodness_of_fit``", "", f"p = {calibrated:.3f}"])
    return table(["OTP to 2010", "paper", "ours"], rows)


if __name__ == "__main__":
    publish(csentes, csentes_normality, otp, full=10_000, quick=40)
