"""Errors of each income family on the World Bank's surveys, against their microdata."""

import sys
from pathlib import Path

import numpy as np

from skstable.income import GroupedIncomeEstimator

sys.path.append(str(Path(__file__).parents[1]))
from reporting import NoData, outside_data, publish, table

FAMILIES = ("gb2", "beta2", "singh_maddala", "dagum", "lognormal", "gamma", "pareto")


def income_errors(count):
    if (surveys := outside_data("pip_deciles.csv")) is None:
        raise NoData
    surveys = [survey for survey in surveys if survey["distribution_type"] == "micro"][:count]

    def column(name):
        return np.array([float(survey[name] or "nan") for survey in surveys])

    shares, poor, rows = (
        np.array([column(f"decile{j}") for j in range(1, 11)]).T,
        column("headcount"),
        [],
    )
    for family in FAMILIES:
        rows.append([family])
        for weighting in ("identity", "two_step"):
            fit = GroupedIncomeEstimator(family, weighting=weighting, on_error="nan")
            fit.fit(shares, mean_income=column("mean"))
            errors = fit.gini_ - column("gini"), (fit.headcount(2.15) - poor)[poor > 0.02]
            rows[-1] += [f"{np.nanmedian(np.abs(error)):.4f}" for error in errors]
    return table(["family", "Gini", "headcount", "Gini, two-step", "headcount, two-step"], rows)


if __name__ == "__main__":
    publish(income_errors, full=10_000, quick=20)
