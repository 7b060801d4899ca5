"""Layout of the density table: all standard stable laws in one smooth table.

Fitting needs the density and the distribution function, with two derivatives, at new parameters
for every column and step. The table holds both for the right half of every law; the left half is
the right half at ``-beta``. At the distance ``d >= 0`` from the origin of the half,

    u = log(1 + d / width),    y = u / (u + bend),
    density = Q(alpha, beta, y) exp(-(alpha + 1) u) / width,
    tail    = Q(alpha, beta, y) exp(-alpha u),

each with its own *quotient* ``Q``. With the power law divided out, the quotients are bounded, and
analytic in alpha and beta up to the bounds. So within a band of alpha each is a Chebyshev series in
both, and a quintic spline in ``y``, which runs over [0, 1].
"""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from skstable._utils import Array

N_CELLS = 256
# A quintic spline has this many coefficients, six of which act in each cell.
N_TERMS = N_CELLS + 5
# Row k holds the powers of the position in a cell that weigh the cell's k-th spline coefficient.
SPLINE = (
    np.array(
        [
            [1, -5, 10, -10, 5, -1],
            [26, -50, 20, 20, -20, 5],
            [66, 0, -60, 0, 30, -10],
            [26, 50, 20, -20, -20, 10],
            [1, 5, 10, 10, 5, -5],
            [0, 0, 0, 0, 0, 1],
        ]
    )
    / 120
)


@dataclass(frozen=True)
class AlphaBand:
    """A range of alpha, with its change of variable and its numbers of Chebyshev terms."""

    low: float
    high: float
    # Whether distances are from zeta, where the peak is sharp, and not from the S0 origin.
    from_zeta: bool
    width: float
    bend: float
    n_alpha: int
    n_beta: int


# These sizes keep the quotients within 1e-6 of the quadratures, and 1e-8 above alpha = 1.4.
BANDS = (
    AlphaBand(0.1, 0.14, True, 3e-13, 60.0, 10, 11),
    AlphaBand(0.14, 0.2, True, 3e-8, 35.0, 11, 12),
    AlphaBand(0.2, 0.3, True, 5e-5, 18.0, 13, 15),
    AlphaBand(0.3, 0.45, True, 5e-3, 8.0, 15, 19),
    AlphaBand(0.45, 0.6, True, 0.05, 3.5, 14, 25),
    AlphaBand(0.6, 0.7, True, 0.2, 2.5, 13, 33),
    AlphaBand(0.7, 0.78, True, 1.0, 1.3, 15, 49),
    AlphaBand(0.78, 0.88, False, 2.0, 1.5, 11, 54),
    AlphaBand(0.88, 1.05, False, 2.0, 1.5, 11, 39),
    AlphaBand(1.05, 1.4, False, 2.0, 1.5, 12, 27),
    AlphaBand(1.4, 2.0, False, 2.0, 2.0, 13, 16),
)

BAND_EDGES = np.array([band.high for band in BANDS[:-1]])

# The error of the table is bounded separately in this many even bins of beta, and of y.
N_BETA_BINS, N_Y_BINS = 8, 32


def table_name(index: int, density: bool) -> str:
    return f"{'pdf' if density else 'sf'}{index}"


@cache
def load_band(index: int, density: bool) -> tuple[Array, Array]:
    """The shipped quotient of one band, as two factors.

    Their shapes are (n_beta, n_alpha, rank) and (rank, N_TERMS). Their product holds the spline
    coefficients of each pair of Chebyshev terms.
    """
    name = table_name(index, density)
    with (files(__package__) / "density_table.npz").open("rb") as file, np.load(file) as tables:
        return tables[f"{name}_series"], tables[f"{name}_basis"]


@cache
def load_errors(index: int, density: bool) -> Array:
    """Bounds of the quotient's error in one band, flattened from (N_BETA_BINS, N_Y_BINS)."""
    with (files(__package__) / "table_errors.npz").open("rb") as file, np.load(file) as tables:
        return tables[table_name(index, density)].ravel()
