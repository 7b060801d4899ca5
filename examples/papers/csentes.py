"""Tables 3 and 5 to 8 of "Joint robust parameter estimation for symmetric stable distributions"."""

import numpy as np
from comparison import Figure, NoData, compare, figures, outside_data, publish, table

from skstable import PITEstimator
from skstable.model_selection import simulation_study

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


def otp(count):
    if (rows := outside_data("otp_adjusted.csv")) is None:
        raise NoData
    fit = PITEstimator().fit(
        np.diff(np.log([float(row["adj_close"]) for row in rows if row["date"] < "2011"]))
    )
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
    return table(["OTP to 2010", "paper", "ours"], rows)


if __name__ == "__main__":
    publish(csentes, otp, full=10_000, quick=40)
