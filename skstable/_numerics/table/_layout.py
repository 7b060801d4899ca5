"""Layout of the density table, which holds all standard stable laws as smooth functions.

A fit needs the density and the distribution function, with two derivatives, at new parameters for
every column and step. The table holds both for the right half of every law. The left half is the
mirror image of the right half at ``-beta``. At a distance ``d >= 0`` from the origin at which the
two halves meet,

    u = log(1 + d / width),    y = u / (u + u_mid),
    density = Q(alpha, beta, y) exp(-(alpha + 1) u) / width,
    tail    = Q(alpha, beta, y) exp(-alpha u).

The function ``Q`` is called the *quotient*, because it is what remains after division by the power
law. The density and the tail each have their own. The quotients are bounded, and analytic in alpha
and beta up to the bounds of those parameters. The range of alpha is divided into *bands*. Within a
band, a quotient is a Chebyshev series in alpha and beta, and a quintic spline in ``y``, which runs
over [0, 1].
"""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from skstable._utils import Array

# The splines divide the range of y into this many cells of equal length.
N_CELLS = 256
# A quintic spline has this many coefficients, six of which act in each cell.
N_TERMS = N_CELLS + 5
# Row k is the polynomial that multiplies a cell's k-th spline coefficient, in increasing powers of
# the position within the cell.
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
    """A range of alpha, with its change of variable and its numbers of Chebyshev terms.

    Attributes
    ----------
    low, high : float
        The ends of the range.
    from_zeta : bool
        Whether distances are measured from zeta, where the peak is sharp, and not from the S0
        origin.
    width : float
        The unit of distance in ``u = log(1 + d / width)``.
    u_mid : float
        The value of u that ``y = u / (u + u_mid)`` maps to 1/2.
    n_alpha, n_beta : int
        The numbers of Chebyshev terms in alpha and in beta.
    """

    low: float
    high: float
    from_zeta: bool
    width: float
    u_mid: float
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

# The band of an alpha has the index ``BAND_EDGES.searchsorted(alpha)``.
BAND_EDGES = np.array([band.high for band in BANDS[:-1]])

# The error of the table is bounded separately in this many equal bins of beta.
N_BETA_BINS = 8
# Each bin of beta is divided into this many equal bins of y.
N_Y_BINS = 32


def table_name(index: int, density: bool) -> str:
    """Return the name under which the density or the tail of band `index` is stored."""
    return f"{'pdf' if density else 'sf'}{index}"


@cache
def load_band(index: int, density: bool) -> tuple[Array, Array]:
    """Load the quotient of the density or the tail in band `index`, as two factors.

    Their shapes are (n_beta, n_alpha, rank) and (rank, N_TERMS). Their product holds the spline
    coefficients of each pair of Chebyshev terms.
    """
    name = table_name(index, density)
    with (files(__package__) / "density_table.npz").open("rb") as file, np.load(file) as tables:
        return tables[f"{name}_series"], tables[f"{name}_basis"]


@cache
def load_errors(index: int, density: bool) -> Array:
    """Load the error bounds of one band's quotient, flattened from (N_BETA_BINS, N_Y_BINS)."""
    with (files(__package__) / "table_errors.npz").open("rb") as file, np.load(file) as tables:
        return tables[table_name(index, density)].ravel()
