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
    many, risk = ["``logpdf``, table, 1e5 laws"], ["two scales, the same returns"]
    student, large, joint = ["one likelihood fit"], ["1,000,000 x 20"], ["fit, 5,000 x 20"]

    def gain(*place):
        return float(cell(*place).removesuffix("x"))

    rows = [
        (
            "Maximum likelihood, 1,000 values",
            "`levy-stable`",
            gain("likelihood", one, "median gain"),
        ),
        ("The same", "`scipy.stats.t.fit`", 1 / gain("tools", student, "cost")),
        (
            "The same, for 10,000 series of 250",
            "a loop over `levy-stable`",
            gain("one_core", wide, "gain"),
        ),
        ("Log density, 1e6 points", "`levy-stable`", gain("speed", density, "median gain")),
        (
            "The same to 1e-6, for 1e5 different laws",
            "as many t laws",
            1 / gain("many_laws", many, "cost"),
        ),
        (
            "Regression, 1e6 rows and 20 features",
            "`HuberRegressor`",
            1 / gain("regression_speed", large, "ours"),
        ),
        ("Volatility, 2,500 to 5,000 days", "`arch`'s TARCH", 1 / gain("risk_speed", risk, "cost")),
        (
            "Joint fit, 5,000 rows and 20 columns",
            "`MinCovDet`",
            1 / gain("joint_speed", joint, "cost"),
        ),
    ]
    rows = [(work, peer, f"{float(f'{speed:.2g}'):g}x") for work, peer, speed in rows]
    worst = max(
        (cell("accuracy", ["skstable"], f"{part}, worst") for part in ("body", "tails")), key=float
    )
    levy, scipy = (cell("accuracy", [name], "body, worst") for name in ("levy-stable", "SciPy"))
    return (
        "| Work | Peer | Our speed over the peer's |\n|---|---|---|\n"
        + "".join(f"| {' | '.join(row)} |\n" for row in rows)
        + "\nFor alpha from 0.5, the worst error of the log density on the reference points is "
        f"{worst},\nfar tails included. In the body alone, `levy-stable` is off by up to {levy} "
        f"and SciPy by {scipy}."
    )


def test_the_headline_figures():
    assert figures() in (ROOT / "README.md").read_text(encoding="utf-8")


if __name__ == "__main__":
    print(figures())
