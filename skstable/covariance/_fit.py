"""Fit the elliptical law to a table in the data's units, and collect the warnings."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skstable._fitting.recorded import MIN_VALUES, find_piles, inner_pile_causes, pile_causes
from skstable._numerics import ELLIPTICAL_ALPHA_MIN
from skstable._utils import UNCONVERGED, Array, Diagnostics, name_series
from skstable._utils.tables import column_causes
from skstable.covariance._relations import Relations
from skstable.covariance._reweighting import (
    EIGENVALUE_FLOOR,
    EllipticalEstimate,
    EllipticalSettings,
    Reweighting,
)
from skstable.estimators import MaximumLikelihood

# The number of columns is limited because each round factorises a matrix of that order.
MAX_COLUMNS = 2000
# Values are clipped at this many units, so that their squares stay finite. The weight of such a row
# is negligible.
_MAX_VALUE = 1e100
# The shape holds the squares of the columns' units, which could underflow below this unit.
_MIN_UNIT = 1e-140
# Above this unit, those squares could overflow.
_MAX_UNIT = 1e140
# The centre and the unit of a long column come from a subsample of about this many rows.
_ROWS_FOR_UNITS = 20_000
# A column in which one value has more than this share is far from any stable law.
_MAX_TIED_SHARE = 1 / 3
_COLLINEAR = (
    "constant or collinear, so the fit has only a token width across the relation, and its density "
    "means little (drop a column; for collinear ones, shrinkage is enough)"
)
_AT_FLOOR = (
    "so many rows are tied that the likelihood is unbounded, with or without shrinkage, so the "
    "shape was held at a floor, and alpha and the scales mean little (leave out the ties)"
)
_AT_FLOOR_WITH_GAPS = (
    "through ties, collinearity or too few values the likelihood is unbounded, so the shape was "
    "held at a floor, and alpha and the scales mean little (leave out ties, or try shrinkage)"
)
# Two columns that share fewer rows than this say little about their correlation.
_MIN_SHARED_ROWS = 10
# With fewer rows per column than this, a fit without shrinkage is unreliable.
_MIN_ROWS_PER_COLUMN = 5
_FEW_SHARED_ROWS = (
    f"fewer than {_MIN_SHARED_ROWS} rows are shared with some other column, so their correlation "
    "is unknown, whatever the fit shows (drop one of the columns, or use a period that they "
    "share)"
)
_IF_CLIPPED = (
    "if they were, alpha is too high: fit each column with MaximumLikelihood(limits='auto')"
)
_TIED = (
    "a third or more of the values are tied, which no stable law gives, so alpha and the scales "
    "mean little (leave out columns that are indicators or mostly zeros)"
)
_ALPHA_AT_LIMIT = (
    f"alpha is at its lower limit of {ELLIPTICAL_ALPHA_MIN}, so the true tails may be heavier "
    "still (check the data for errors and ties, or fit their logarithms)"
)
_FEW_ROWS = "with under five rows to a column the fit is unreliable (try shrinkage='auto')"
_FEW_VALUES = "too few values to relate to all other columns (try shrinkage='auto')"


class EllipticalFit(NamedTuple):
    """The results of an elliptical fit, in the data's units.

    The names of the fields are the keys of the estimator's `_fits`, and so are part of the pickle
    format.
    """

    alpha: float
    loc: Array
    shape: Array
    shrinkage: float
    n_iter: int
    converged: bool
    # Whether ties or collinear columns have put the shape at `EIGENVALUE_FLOOR`.
    is_held: bool
    # The number of values in each column, and the number of rows with 0, 1, ... observed entries.
    n_values: Array
    n_rows: Array


def _centre_and_unit(column: Array) -> tuple[float, float, float]:
    """Return the median of a column, its unit, and the share of values equal to the median.

    The unit is the median of the nonzero absolute deviations from the median, or 0 for a constant
    column.
    """
    column = column[~np.isnan(column)]
    for values in column[:: max(column.size // _ROWS_FOR_UNITS, 1)], column:
        centre = np.quantile(values, 0.5, method="lower")
        deviations = np.abs(values - centre)[values != centre]
        if deviations.size:
            return centre, float(np.median(deviations)), 1 - deviations.size / values.size
    return centre, 0.0, 1.0


def standardised_table(values: Array) -> tuple[Array, Array, Array]:
    """Return ``(values - centre) / unit``, with the robust centre and unit of each column."""
    centre, unit, _ = np.array([_centre_and_unit(column) for column in values.T]).T
    unit = np.where(unit > 0, unit, np.where(centre == 0, 1, np.abs(centre)))
    with np.errstate(over="ignore"):
        return ((values - centre) / unit).clip(-_MAX_VALUE, _MAX_VALUE), centre, unit


def _check_size(n: int, counts: Array, shrinkage: Any, label: Callable[[int], str]) -> None:
    """Raise a ValueError if a table of n rows has too many columns or too few values.

    `counts` holds the number of values in each column.
    """
    d = counts.size
    if d > MAX_COLUMNS:
        raise ValueError(f"X has {d} columns, and the limit is {MAX_COLUMNS}.")
    if (short := counts < MIN_VALUES).any():
        raise ValueError(
            f"Too few values in {name_series(short, label)}: {counts.min()} sample(s), and a fit "
            f"needs at least {MIN_VALUES}."
        )
    if n <= d + 1 and shrinkage == 0:
        raise ValueError(
            f"X has {d} columns and only {n} rows, too few for a shape. Use "
            "EllipticalStable(shrinkage='auto'), or a number above 0."
        )


def _seldom_together(present: Array, constant: Array) -> Array:
    """Return the mask of the columns that share too few rows with some other column.

    `present` marks the observed entries. The `constant` columns are ignored.
    """
    seen = present.astype(np.float32)
    too_few = (seen.T @ seen < _MIN_SHARED_ROWS) & np.outer(~constant, ~constant)
    np.fill_diagonal(too_few, False)
    return too_few.any(axis=0)


def _pile_causes(values: Array) -> dict[str, Array]:
    """Return the warnings for the columns that look clipped, from a subsample of a long table."""
    ordered = np.sort(values[:: len(values) // _ROWS_FOR_UNITS + 1].T)
    lengths, found = (~np.isnan(ordered)).sum(axis=1), Diagnostics(n_series=len(ordered))
    for length in np.unique(lengths[lengths >= MIN_VALUES]).tolist():
        rows = ordered[lengths == length, :length]
        causes = pile_causes(rows, find_piles(rows, None), _IF_CLIPPED)
        causes |= inner_pile_causes(rows, None)
        found.extend(Diagnostics(causes), lengths == length)
    return found.warnings


def _fit_one_column(x: Array, alpha: float | None, max_iter: int, tol: float) -> EllipticalEstimate:
    """Fit one column by the univariate search, which handles the local maxima of a small alpha."""
    fit: Any = MaximumLikelihood(alpha=alpha, beta=0, max_iter=max_iter, tol=tol).fit(x)
    if fit.alpha_ < ELLIPTICAL_ALPHA_MIN:
        return _fit_one_column(x, ELLIPTICAL_ALPHA_MIN, max_iter, tol)
    loc, shape = np.array([fit.loc_]), np.array([[fit.scale_**2]])
    return EllipticalEstimate(fit.alpha_, loc, shape, n_iter=fit.n_iter_, converged=fit.converged_)


def _fit_standardised(
    X: Array, constant: Array, settings: EllipticalSettings
) -> tuple[EllipticalEstimate, Array, Array]:
    """Fit a standardised table of several columns.

    Columns that are constant or linear functions of others are left out of the search, so that they
    do not affect alpha, and are restored afterwards.

    Return the estimate, the mask of the columns that take part in such a relation, and the mask of
    the columns that contribute to a direction in which the shape is at its floor.
    """
    relations = Relations.of(X, constant, find_collinear=settings.shrinkage == 0)
    kept, derived = relations.kept, ~relations.kept
    if derived.any():
        X = X[np.ix_(~np.isnan(X)[:, kept].all(axis=1), kept)]
    search = Reweighting(X, settings)
    found, at_floor = search.run(), np.zeros(kept.size, dtype=bool)
    if search.floor:
        values, vectors = np.linalg.eigh(found.shape)
        at_floor[kept] = np.square(vectors[:, values < 1.001 * EIGENVALUE_FLOOR]).sum(axis=1) > 1e-3
    if derived.any():
        slopes, loc = relations.slopes, relations.offsets + relations.slopes @ found.loc
        shape = slopes @ found.shape @ slopes.T + EIGENVALUE_FLOOR * np.diag(derived)
        found = found._replace(loc=loc, shape=shape)
    return found, relations.involved, at_floor


def fit_table(
    values: Array, label: Callable[[int], str], settings: EllipticalSettings
) -> tuple[EllipticalFit, Diagnostics]:
    """Return the fit to a table and its warnings. Rows with no observed entry are left out.

    `label` maps the number of a column to its name in a message.
    """
    alpha, shrinkage, max_iter, tol = settings
    present = ~np.isnan(values)
    counts, entries = present.sum(axis=0), present.sum(axis=1)
    _check_size(int(np.count_nonzero(entries)), counts, shrinkage, label)
    centre, unit, tied = np.array([_centre_and_unit(column) for column in values.T]).T
    constant = unit == 0
    if constant.all():
        raise ValueError("Every column is constant, and no shrinkage can give it a scale.")
    unit[constant] = np.where(centre == 0, 1, np.abs(centre))[constant]
    if (extreme := (unit < _MIN_UNIT) | (unit > _MAX_UNIT)).any():
        raise ValueError(f"Rescale {name_series(extreme, label)}: the shape would not fit a float.")

    few_rows = 1 < unit.size > np.count_nonzero(entries) / _MIN_ROWS_PER_COLUMN
    related, at_floor = np.zeros((2, unit.size), dtype=bool)
    diagnostics = Diagnostics()

    def warn_of_columns(cause: str, mask: Array) -> None:
        diagnostics.warn(f"{name_series(mask, label)}: {cause}", mask.any())

    if unit.size == 1:  # the univariate estimator gives its own warnings
        found = _fit_one_column(values[present], alpha, max_iter, tol)
    else:
        with np.errstate(all="ignore"):
            X = (values if entries.all() else values[entries > 0]) - centre
            X /= unit
            np.clip(X, -_MAX_VALUE, _MAX_VALUE, out=X)
            found, related, at_floor = _fit_standardised(X, constant, settings)
        found = found._replace(
            loc=centre + unit * found.loc, shape=found.shape * np.outer(unit, unit)
        )
        diagnostics.warn(UNCONVERGED, not found.converged)
        for cause, applies in column_causes(values).items():
            warn_of_columns(cause, applies)
        for cause, applies in _pile_causes(values).items():
            warn_of_columns(cause, applies & ~constant)
        warn_of_columns(_TIED, (tied > _MAX_TIED_SHARE) & (counts > 20) & ~at_floor & ~constant)
    has_gaps = (counts < np.count_nonzero(entries)).any()
    warn_of_columns(_COLLINEAR, related)
    warn_of_columns(_AT_FLOOR_WITH_GAPS if has_gaps else _AT_FLOOR, at_floor)
    if has_gaps:
        warn_of_columns(_FEW_SHARED_ROWS, _seldom_together(present, constant))
    if shrinkage == 0 and has_gaps and not few_rows:
        warn_of_columns(_FEW_VALUES, counts < _MIN_ROWS_PER_COLUMN * unit.size)
    diagnostics.warn(_ALPHA_AT_LIMIT, alpha is None and found.alpha == ELLIPTICAL_ALPHA_MIN)
    diagnostics.warn(_FEW_ROWS, shrinkage == 0 and few_rows)
    outcome = found.shrinkage, found.n_iter, found.converged, bool((at_floor | related).any())
    n_rows = np.bincount(entries, minlength=unit.size + 1)
    shape = found.shape / 2 + found.shape.T / 2
    return EllipticalFit(found.alpha, found.loc, shape, *outcome, counts, n_rows), diagnostics
