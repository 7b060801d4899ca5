"""Read densities and tails of many standard laws from the table, with two derivatives.

Each row of an argument belongs to one law. A value is given by its signed distance ``d`` from the
origin of that law's alpha band. ``V`` stands for the density, or for the tail probability on the
value's side of that origin. The other symbols are defined in `_layout`.
"""

from typing import NamedTuple

import numpy as np

from skstable._numerics.table._fallback import integrate_with_derivatives
from skstable._numerics.table._layout import BAND_EDGES, BANDS, N_CELLS, N_TERMS
from skstable._numerics.table._quotients import Quotients, law_splines, read_points, read_splines
from skstable._utils import Array

# A quotient below this has fewer than two correct digits, and is called *unresolved*. That happens
# in a light tail and at the edge of a support.
MIN_QUOTIENT = 3e-6
# An unresolved quotient that is used as it stands is kept this far from 0, to avoid dividing by 0.
_QUOTIENT_FLOOR = 1e-14
# Entry (i, j) is the row of `TableValues.second` that holds the derivative with respect to
# variables i and j of (alpha, beta, d).
HESSIAN_ROWS = np.array([[0, 1, 3], [1, 2, 4], [3, 4, 5]])
_BAND_GEOMETRY = np.array([(band.from_zeta, band.width, band.u_mid) for band in BANDS]).T


class TableValues(NamedTuple):
    """The log of a density or tail ``V``, and the derivatives of ``V`` divided by ``V``.

    Attributes
    ----------
    log : ndarray of shape (n_laws, n)
        The log of V.
    stretch : ndarray of shape (n_laws, n)
        The local unit of distance, ``width + |d|``. Derivatives with respect to d are in this unit,
        which keeps them bounded in the tails.
    first : ndarray of shape (3, n_laws, n)
        The first derivatives with respect to alpha, beta and d.
    second : ndarray of shape (6, n_laws, n)
        The second derivatives, in the order (alpha, alpha), (alpha, beta), (beta, beta),
        (alpha, d), (beta, d), (d, d). It has no rows if only first derivatives were requested.
    unresolved : boolean ndarray of shape (n_laws, n)
        Where V is too small for the table, so that `log` is only an upper bound or an approximation
        (see `DensityTable.at`).
    log_power : ndarray of shape (n_laws, n)
        The log of the power law, ``-decay u``. An unresolved tail is less than `MIN_QUOTIENT` times
        the power law.
    negative : boolean ndarray of shape (n_laws, n), or None
        Where an approximate V has come out negative, so that `log` is the log of its absolute
        value. It is None if no value was approximated.
    """

    log: Array
    stretch: Array
    first: Array
    second: Array
    unresolved: Array
    log_power: Array
    negative: Array | None


class DensityTable:
    """The tabulated densities, or the tabulated tails, of a batch of standard laws.

    Parameters
    ----------
    alpha, beta : ndarray of shape (n_laws,)
        The shape parameters of the laws.
    density : bool
        Whether ``V`` is the density or the tail.
    order : {1, 2}
        The order of the highest derivatives that will be read.
    free : pair of bool
        Whether the derivatives with respect to alpha, and to beta, are needed for values that are
        computed by quadrature.

    Attributes
    ----------
    from_zeta, width, u_mid : ndarray of shape (n_laws, 1)
        These fields of each law's `AlphaBand`, with `from_zeta` as 0 or 1.
    splines : ndarray of shape (3 * order, n_laws, 2, N_TERMS)
        The spline coefficients of each law, as `law_splines` returns them.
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
        self.from_zeta, self.width, self.u_mid = _BAND_GEOMETRY[:, self._index, None]
        self._form_splines()

    def _form_splines(self) -> None:
        """Compute the attribute `splines`, one band at a time."""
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
        """Evaluate the quotients at ``position = N_CELLS y``, on the left half where `left`."""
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
        """Return ``log V`` and the derivatives of ``V`` at the given distances.

        With ``V = Q exp(-decay u)``, where `decay` is alpha for a tail and alpha + 1 for a density,

            V_alpha / V = Q_a / Q - u,    V_beta / V = Q_b / Q,    V_u / V = Q_u / Q - decay,

        and ``stretch * d/dd = sign(d) d/du``. By default, a value that the table does not resolve
        is replaced by an upper bound.

        Parameters
        ----------
        distance : ndarray of shape (n_rows, n)
            Signed distances from the origin, with a row for each law in `rows`.
        rows : slice
            The laws to read.
        exact : bool
            Whether to compute the unresolved values by quadrature.
        rough : bool
            Whether to keep the table's approximations of the unresolved values, in place of the
            bound. Their absolute error is small, though their relative error is not.
        """
        # 1. Find the position along the spline, and read the quotients there.
        width, u_mid = self.width[rows], self.u_mid[rows]
        left = distance < 0
        stretch = np.abs(distance) + width
        u = np.log(stretch) - np.log(width)
        reciprocal = 1 / (u + u_mid)
        ratio, u_slopes, *curvature = self._quotients(u * reciprocal * N_CELLS, left, rows)

        # 2. Divide the derivatives by Q. Then `ratio` holds Q followed by Q_a / Q, Q_b / Q, ...,
        # and `u_slopes` holds Q_u / Q, Q_au / Q and Q_bu / Q.
        ratio = ratio.reshape(-1, *distance.shape)
        unresolved = ratio[0] < MIN_QUOTIENT
        quotient, negative = ratio[0].copy(), None
        any_unresolved = np.count_nonzero(unresolved)
        if any_unresolved and rough:
            quotient[np.abs(quotient) < _QUOTIENT_FLOOR] = _QUOTIENT_FLOOR
            negative = quotient < 0
        inverse = 1 / quotient
        if any_unresolved and not rough:
            quotient[unresolved], inverse[unresolved] = MIN_QUOTIENT, 0
        ratio[1:] *= inverse
        cells_per_u = reciprocal * reciprocal * (u_mid * N_CELLS)
        u_slopes = u_slopes.reshape(-1, *distance.shape) * (inverse * cells_per_u)

        # 3. Multiply by the power law, and apply the product rule.
        decay = self.alpha[rows, None] + (1 if self.density else 0)
        sign = 1.0 - 2.0 * left
        by_u = u_slopes[0] - decay
        by_alpha = ratio[1] - u
        first = np.array([by_alpha, ratio[2], sign * by_u])
        log_power = -decay * u
        log = np.log(np.abs(quotient)) + log_power
        if rough:
            # A tail close to 1 is unresolved too, because its complement has equally few digits.
            unresolved |= log > -MIN_QUOTIENT
        if self.density:
            log -= np.log(width)

        # 4. Apply the product rule again for the second derivatives. In the entry (d, d), the map
        # from u to the position adds -2 Q_u / (u + u_mid), and that from d to u adds -V_u.
        second = np.empty((6 * (self.order - 1), *distance.shape))
        if self.order == 2:
            _, q_a, q_b, q_aa, q_ab, q_bb = ratio
            q_u, q_au, q_bu = u_slopes
            q_pp = curvature[0].reshape(distance.shape)
            second[0] = q_aa - u * (q_a + by_alpha)
            second[1] = q_ab - u * q_b
            second[2] = q_bb
            second[3] = sign * (q_au - decay * q_a - u * by_u - 1)
            second[4] = sign * (q_bu - decay * q_b)
            second[5] = q_pp * inverse * cells_per_u * cells_per_u - q_u * (2 * reciprocal + decay)
            second[5] -= (decay + 1) * by_u

        values = TableValues(log, stretch, first, second, unresolved, log_power, negative)
        if exact:
            laws = range(self.alpha.size)[rows]
            for row in np.flatnonzero(unresolved.any(axis=1)).tolist():
                self._integrate(values, distance, row, laws[row])
        return values

    def _integrate(self, values: TableValues, distance: Array, row: int, law: int) -> None:
        """Overwrite the unresolved entries in one row of `values` with results of quadrature."""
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
    """A `DensityTable` for laws that are each read at a single value.

    It computes only the six spline coefficients that act at that value, and has no `splines`.
    """

    def _form_splines(self) -> None:
        """Do nothing, since whole splines are not needed."""

    def _quotients(self, position: Array, left: Array, rows: slice) -> Quotients:
        alpha, beta, index = self.alpha[rows], self.beta[rows], self._index[rows]
        out: Quotients = []
        for band in np.unique(index).tolist():
            members = np.flatnonzero(index == band)
            arguments = band, alpha[members], beta[members], left[members, 0], position[members, 0]
            parts = read_points(*arguments, self.density, self.order)
            out = out or [np.empty((len(part), alpha.size)) for part in parts]
            for whole, part in zip(out, parts, strict=True):
                whole[:, members] = part
        return out
