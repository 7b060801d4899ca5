"""The README's figures are those of the generated tables. Run this file to print them."""

import re

from support import ROOT


def cell(table, row, column):
    """From a table in ``doc/results``, in the first row that holds all the words of `row`."""
    lines = (ROOT / "doc" / "results" / f"{table}.rst").read_text(encoding="utf-8").splitlines()
    header, *rows = (re.split(" {2,}", line) for line in lines if not line.startswith("="))
    return next(cells for cells in rows if set(row) <= set(cells))[header.index(column)]


def figures():
    one, wide, density = ["1,000"], ["MaximumLikelihood"], ["logpdf, 1e6 points", "levy-stable"]
    many, garch = ["``logpdf``, table, 1e5 laws"], ["GARCH, stable, 2,515 or 5,030 returns"]
    student, large = cell("tools", ["one likelihood fit"], "cost"), ["1,000,000 x 20"]
    rows = [
        ("Maximum likelihood, 1,000 values", cell("likelihood", one, "ours"),
         f"{cell('likelihood', one, 'median gain')} faster than `levy-stable`; "
         f"{student} the time of `scipy.stats.t.fit`"),
        ("The same, for each of 10,000 series of 250", cell("one_core", wide, "a series"),
         f"{cell('one_core', wide, 'gain')} faster than a loop over `levy-stable`"),
        ("Log density, 1e6 points", cell("speed", density, "ours"),
         f"{cell('speed', density, 'median gain')} faster than `levy-stable`"),
        ("The same to 1e-6, for 1e5 different laws", cell("many_laws", many, "ours"),
         f"{cell('many_laws', many, 'cost')} the time of as many t laws"),
        ("Regression, 1e6 rows and 20 features",
         f"{cell('regression_speed', large, 'ours')} Huber's time",
         f"`HuberRegressor` takes {cell('regression_speed', large, 'Huber')}"),
        ("Stable GARCH, 2,500 to 5,000 days", cell("risk_speed", garch, "ours"),
         f"{cell('risk_speed', garch, 'cost')} the time of `arch`'s GJR model with a skewed t"),
    ]  # fmt: skip
    worst = max(
        (cell("accuracy", ["skstable"], f"{part}, worst") for part in ("body", "tails")), key=float
    )
    levy, scipy = (cell("accuracy", [name], "body, worst") for name in ("levy-stable", "SciPy"))
    return (
        "| Work | skstable | Beside it |\n|---|---|---|\n"
        + "".join(f"| {' | '.join(row)} |\n" for row in rows)
        + "\nFor alpha from 0.5, the worst error of the log density on the reference points is "
        f"{worst},\nfar tails included. In the body alone, `levy-stable` is off by up to {levy} "
        f"and SciPy by {scipy}."
    )


def test_the_headline_figures():
    assert figures() in (ROOT / "README.md").read_text(encoding="utf-8")


if __name__ == "__main__":
    print(figures())
