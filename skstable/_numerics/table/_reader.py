"""Read the density table: densities and tails of many standard laws at once, with derivatives.

Each row of an argument belongs to one law. A value is given by its distance ``d`` from the origin
of that law's alpha band. ``V`` is the density, or the tail on the value's side of that origin.
`_layout` has the formulas of the table.
"""

from typing import NamedTuple

import numpy as np

from skstable._numerics.table._fallback import integrate_with_derivatives
from skstable._numerics.table._layout import BAND_EDGES, BANDS, N_CELLS, N_TERMS
from skstable._numerics.table._quotients import Quotients, law_splines, read_points, read_splines
from skstable._utils import Array

# Quotients below this hold under two good digits: light tails and the edge of a support.
MIN_QUOTIENT = 3e-6
# Keeps a rough quotient from being exactly 0.
_NOISE_QUOTIENT = 1e-14
# The place of each second derivative by (alpha, beta, d) in `TableValues.second`.
SQUARE = np.array([[0, 1, 3], [1, 2, 4], [3, 4, 5]])
_BAND_GEOMETRY = np.array([(band.from_zeta, band.width, band.bend) for band in BANDS]).T


class TableValues(NamedTuple):
    """``log V``, and the derivatives of ``V`` divided by ``V``, for (n_laws, n) distances.

    Derivatives by the distance are in units of `stretch`, which keeps them bounded in the tails.
    """

    log: Array
    # width + |d|
    stretch: Array
    # Shape (3, n_laws, n): by alpha, beta and d.
    first: Array
    # Shape (6, n_laws, n): by (alpha, alpha), (alpha, beta), (beta, beta), (alpha, d), (beta, d)
    # and (d, d). It has no rows if only first derivatives were asked for.
    second: Array
    # Where V is too small for the table, and `log` is only an upper bound.
    unresolved: Array
    # -decay u: the log of the power law, so that V is under LEAST_QUOTIENT times it there.
    log_power: Array
    # Where a rough V has come out below 0, and `log` is that of its size; None if nowhere.
    negative: Array | None


class DensityTable:
    """The table at a batch of standard laws: their densities, or else their tails.

    Parameters
    ----------
    alpha, beta : ndarray of shape (n_laws,)
    density : bool
        Whether ``V`` is the density or the tail.
    order : {1, 2}
        The highest derivatives that will be read.
    free : pair of bool
        Whether those by alpha and by beta are needed of the values that are integrated.

    Attributes
    ----------
    from_zeta, width, bend : ndarray of shape (n_laws, 1)
        Those of each law's band; `from_zeta` is 0 or 1.
    splines : ndarray of shape (3 * order, n_laws, 2, N_TERMS)
    """

    def __init__(
        self,
        alpha: Array,
        beta: Array,
        *,
        density: bool,
        order: int = 2,
        free: tuple[bool, bool] = (True, True),
    ) -> None:
        self.alpha, self.beta, self.free = alpha, beta, free
        self.density, self.order = density, order
        self._index = BAND_EDGES.searchsorted(alpha)
        self.from_zeta, self.width, self.bend = _BAND_GEOMETRY[:, self._index, None]
        self._prepare()

    def _prepare(self) -> None:
        alpha, beta, bands = self.alpha, self.beta, set(self._index.tolist())
        if len(bands) == 1:
            self.splines = law_splines(bands.pop(), alpha, beta, self.density, self.order)
            return
        self.splines = np.empty((3 * self.order, alpha.size, 2, N_TERMS))
        for band in bands:
            rows = self._index == band
            self.splines[:, rows] = law_splines(
                band, alpha[rows], beta[rows], self.density, self.order
            )

    def _quotients(self, position: Array, left: Array, rows: slice) -> Quotients:
        half = 2 * np.arange(self.alpha.size)[rows, None] + left
        return read_splines(self.splines, half, position, self.order)

    def at(
        self,
        distance: Array,
        rows: slice = slice(None),
        *,
        exact: bool = False,
        rough: bool = False,
    ) -> TableValues:
        """``V`` and its derivatives at `distance`, which has a row for each law in `rows`.

        With ``V = Q exp(-decay u)``, where `decay` is alpha, plus 1 for a density,

            V_alpha / V = Q_a / Q - u,    V_beta / V = Q_b / Q,    V_u / V = Q_u / Q - decay,

        and ``stretch * d/dd = sign(d) d/du``. With `exact`, the values that the table does not
        resolve are integrated. With `rough`, they are left as the table has them, which is right
        in absolute terms, and not replaced by a bound.
        """
        # 1. The position along the spline.
        width, bend = self.width[rows], self.bend[rows]
        left = distance < 0
        stretch = np.abs(distance) + width
        u = np.log(stretch) - np.log(width)
        shrink = 1 / (u + bend)
        ratio, along, *curve = self._quotients(u * shrink * N_CELLS, left, rows)

        # 2. Q, then Q_a, Q_b, ... over Q in `ratio`; Q_u, Q_au and Q_bu over Q in `along`.
        ratio = ratio.reshape(-1, *distance.shape)
        unresolved = ratio[0] < MIN_QUOTIENT
        quotient, negative = ratio[0].copy(), None
        any_unresolved = np.count_nonzero(unresolved)
        if any_unresolved and rough:
            quotient[np.abs(quotient) < _NOISE_QUOTIENT] = _NOISE_QUOTIENT
            negative = quotient < 0
        inverse = 1 / quotient
        if any_unresolved and not rough:
            quotient[unresolved], inverse[unresolved] = MIN_QUOTIENT, 0
        ratio[1:] *= inverse
        cells_per_u = shrink * shrink * (bend * N_CELLS)
        along = along.reshape(-1, *distance.shape) * (inverse * cells_per_u)

        # 3. Put the power law back.
        decay = self.alpha[rows, None] + (1 if self.density else 0)
        sign = 1.0 - 2.0 * left
        by_u = along[0] - decay
        by_alpha = ratio[1] - u
        first = np.array([by_alpha, ratio[2], sign * by_u])
        log_power = -decay * u
        log = np.log(np.abs(quotient)) + log_power
        if rough:
            # A tail next to 1 leaves as few digits for the other tail.
            unresolved |= log > -MIN_QUOTIENT
        if self.density:
            log -= np.log(width)

        # 4. The same product rule once more. In (d, d), the map from u to the position adds
        # -2 shrink Q_u, and that from d to u adds -V_u.
        second = np.empty((6 * (self.order - 1), *distance.shape))
        if self.order == 2:
            _, q_a, q_b, q_aa, q_ab, q_bb = ratio
            q_u, q_au, q_bu = along
            q_pp = curve[0].reshape(distance.shape)
            second[0] = q_aa - u * (q_a + by_alpha)
            second[1] = q_ab - u * q_b
            second[2] = q_bb
            second[3] = sign * (q_au - decay * q_a - u * by_u - 1)
            second[4] = sign * (q_bu - decay * q_b)
            second[5] = q_pp * inverse * cells_per_u * cells_per_u - q_u * (2 * shrink + decay)
            second[5] -= (decay + 1) * by_u

        values = TableValues(log, stretch, first, second, unresolved, log_power, negative)
        if exact:
            laws = range(self.alpha.size)[rows]
            for row in np.flatnonzero(unresolved.any(axis=1)).tolist():
                self._integrate(values, distance, row, laws[row])
        return values

    def _integrate(self, values: TableValues, distance: Array, row: int, law: int) -> None:
        """Replace the unresolved entries of one row by those of the quadratures."""
        where = np.flatnonzero(values.unresolved[row])
        values.unresolved[row] = False
        if values.negative is not None:
            values.negative[row] = False
        values.log[row, where], derivatives = integrate_with_derivatives(
            float(self.alpha[law]),
            float(self.beta[law]),
            distance[row, where],
            values.stretch[row, where],
            from_zeta=bool(self.from_zeta[law, 0]),
            density=self.density,
            free=self.free,
        )
        values.first[:, row, where] = derivatives[0]
        if self.order == 2:
            values.second[:, row, where] = derivatives[1]


class SingleValueTable(DensityTable):
    """A `DensityTable` for laws that have one value each, which forms no splines."""

    def _prepare(self) -> None:
        pass

    def _quotients(self, position: Array, left: Array, rows: slice) -> Quotients:
        alpha, beta, index = self.alpha[rows], self.beta[rows], self._index[rows]
        out: Quotients = []
        for band in np.unique(index).tolist():
            mine = np.flatnonzero(index == band)
            laws = band, alpha[mine], beta[mine]
            parts = read_points(*laws, left[mine, 0], position[mine, 0], self.density, self.order)
            out = out or [np.empty((len(part), alpha.size)) for part in parts]
            for whole, part in zip(out, parts, strict=True):
                whole[:, mine] = part
        return out
