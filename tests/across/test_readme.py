"""The README's figures are those of the generated tables. Run this file to print them."""

import re

from support import ROOT


def cell(table, row, column):
    """From a table in ``doc/results``, in the first row that holds all the words of `row`."""
    lines = (ROOT / "doc" / "results" / f"{table}.rst").read_text(encoding="utf-8").splitlines()
    spans = [slice(*rule.span()) for rule in re.finditer("=+", lines[0])]
    header, *rows = ([line[span].strip() for span in spans] for line in lines if line[0] != "=")
    return next(cells for cells in rows if set(row) <= set(cells))[header.index(column)]


# Each has its work and peer in the README's words, and then its table, row and column.
HEADLINES = [
    (
        "Maximum likelihood for 1,000 values",
        "`levy-stable`",
        "likelihood",
        ["1,000", "levy-stable"],
    ),
    ("The same", "SciPy's fit of a Student t", "likelihood", ["1,000", "``t.fit``"]),
    (
        "The same for 10,000 series of 250 values",
        "`levy-stable`, in a loop",
        "one_core",
        ["MaximumLikelihood"],
    ),
    (
        "The log density at a million points",
        "`levy-stable`",
        "speed",
        ["logpdf, 1e6 points", "levy-stable"],
    ),
    (
        "The same for 100,000 different laws, to six digits",
        "SciPy's Student t",
        "many_laws",
        ["``logpdf``, table, 1e5 laws"],
    ),
    (
        "Regression on a million rows and 20 features",
        "scikit-learn's `HuberRegressor`",
        "regression_speed",
        ["1,000,000 x 20"],
        "ours",
    ),
    (
        "A volatility model of 10 to 20 years of days",
        "the TARCH model of `arch`",
        "risk_speed",
        ["two scales, the same returns"],
    ),
    (
        "A robust joint law of 5,000 rows and 20 columns",
        "scikit-learn's `MinCovDet`",
        "joint_speed",
        ["fit, 5,000 x 20"],
    ),
]


def headline(work, peer, table, row, column="cost (lower is better)"):
    cost = float(cell(table, row, column).removesuffix("x"))
    factor = float(f"{max(cost, 1 / cost):.2g}")
    verdict = f"{factor:,g} times as {'fast' if cost < 1 else 'slow'}"
    return f"| {work} | {peer} | {verdict if factor > 1.3 else 'about as fast'} |\n"


def figures():
    worst = max(
        (cell("accuracy", ["skstable"], f"{part}, worst") for part in ("body", "tails")), key=float
    )
    levy, scipy = (cell("accuracy", [name], "body, worst") for name in ("levy-stable", "SciPy"))
    return (
        "| Work | Beside | skstable is |\n|---|---|---|\n"
        + "".join(headline(*each) for each in HEADLINES)
        + "\nAgainst integrals in 512-bit arithmetic, for alpha from 0.5, our log density is off "
        f"by at most\n{worst}, far tails included. Near the centre alone, that of `levy-stable` is "
        f"off by up to {float(levy):g}, and\nSciPy's by {float(scipy):g}."
    )


def test_the_headline_figures():
    assert figures() in (ROOT / "README.md").read_text(encoding="utf-8")


if __name__ == "__main__":
    print(figures())
