"""Fit the elliptical law to a table in the data's units, and say what is doubtful."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skstable._fitting.recorded import MIN_VALUES
from skstable._numerics import ELLIPTICAL_ALPHA_MIN
from skstable._utils import UNCONVERGED, Array, Diagnostics, name_series
from skstable._utils.tables import LEVELS, look_like_levels
from skstable.covariance._relations import Relations
from skstable.covariance._reweighting import (
    FLOOR,
    EllipticalEstimate,
    EllipticalSettings,
    Reweighting,
)
from skstable.estimators import MaximumLikelihood

MOST_COLUMNS = 2000
# Values are cut at this many units, so that their squares stay finite. Such a row has no pull.
_FARTHEST = 1e100
# The shape holds squares of the units.
_LEAST_UNIT, _MOST_UNIT = 1e-140, 1e140
_ROWS_FOR_UNITS = 20_000
# With this share of one value, a column is far from any stable law.
_MANY_TIES = 1 / 3
_RELATED = (
    "constant or collinear, so the fit has only a token width across the relation, and its density "
    "means little (drop a column; for collinear ones, shrinkage is enough)"
)
_HELD = (
    "so many rows are tied that the likelihood is unbounded, with or without shrinkage, so the "
    "shape was held at a floor, and alpha and the scales mean little (leave out the ties)"
)
_HELD_WITH_GAPS = (
    "through ties, collinearity or too few values the likelihood is unbounded, so the shape was "
    "held at a floor, and alpha and the scales mean little (leave out ties, or try shrinkage)"
)
# Fewer rows than these say little: of the correlation of two columns, and for each column.
_ROWS_TOGETHER, _ROWS_EACH = 10, 5
_APART = (
    f"fewer than {_ROWS_TOGETHER} rows are shared with some other column, so their correlation is "
    "unknown, whatever the fit shows"
)
_TIED = "a third or more of the values are tied, which no stable law gives"
_ALPHA_AT_LIMIT = f"alpha is at its lower limit of {ELLIPTICAL_ALPHA_MIN}"
_FEW_ROWS = "with under five rows to a column the fit is unreliable (try shrinkage='auto')"
_THIN = "too few values to relate to all other columns (try shrinkage='auto')"


class EllipticalFit(NamedTuple):
    alpha: float
    loc: Array
    shape: Array
    shrinkage: float
    n_iter: int
    converged: bool
    # Whether a floor has kept the shape from collapsing.
    is_held: bool
    # The number of values in each column, and of rows with 0, 1, ... entries.
    n_values: Array
    n_rows: Array


def _centre_and_unit(column: Array) -> tuple[float, float, float]:
    """The median, the median of the distances from it that are not 0, and the share that are."""
    column = column[~np.isnan(column)]
    for values in column[:: max(column.size // _ROWS_FOR_UNITS, 1)], column:
        centre = np.quantile(values, 0.5, method="lower")
        apart = np.abs(values - centre)[values != centre]
        if apart.size:
            return centre, float(np.median(apart)), 1 - apart.size / values.size
    return centre, 0.0, 1.0


def _check_size(n: int, counts: Array, shrinkage: Any, label: Callable[[int], str]) -> None:
    d = counts.size
    if d > MOST_COLUMNS:
        raise ValueError(f"X has {d} columns, and the limit is {MOST_COLUMNS}.")
    if (short := counts < MIN_VALUES).any():
        raise ValueError(
            f"Too few values in {name_series(short, label)}: {counts.min()} sample(s), and a fit "
            f"needs at least {MIN_VALUES}."
        )
    if n <= d + 1 and shrinkage == 0:
        raise ValueError(
            f"X has {d} columns and only {n} rows, too few for a shape. Pass shrinkage='auto', or "
            "a number above 0."
        )


def _seldom_together(present: Array, constant: Array) -> Array:
    """The columns that are seen with some other in too few rows."""
    seen = present.astype(np.float32)
    apart = (seen.T @ seen < _ROWS_TOGETHER) & np.outer(~constant, ~constant)
    np.fill_diagonal(apart, False)
    return apart.any(axis=0)


def _one_column(x: Array, alpha: float | None, max_iter: int, tol: float) -> EllipticalEstimate:
    """The univariate search, which also knows the rival peaks of a small alpha."""
    fit: Any = MaximumLikelihood(alpha=alpha, beta=0, max_iter=max_iter, tol=tol).fit(x)
    if fit.alpha_ < ELLIPTICAL_ALPHA_MIN:
        return _one_column(x, ELLIPTICAL_ALPHA_MIN, max_iter, tol)
    loc, shape = np.array([fit.loc_]), np.array([[fit.scale_**2]])
    return EllipticalEstimate(fit.alpha_, loc, shape, n_iter=fit.n_iter_, converged=fit.converged_)


def _fit_standardised(
    X: Array, constant: Array, settings: EllipticalSettings
) -> tuple[EllipticalEstimate, Array, Array]:
    """The estimate, the columns that others determine, and those that are held at the floor.

    The first are left out of the fit, and so leave alpha as it would be without them.
    """
    relations = Relations.of(X, constant, look_further=settings.shrinkage == 0)
    kept, derived = relations.kept, ~relations.kept
    if derived.any():
        X = X[np.ix_(~np.isnan(X)[:, kept].all(axis=1), kept)]
    search = Reweighting(X, settings)
    found, held = search.run(), np.zeros(kept.size, dtype=bool)
    if search.floor:
        values, vectors = np.linalg.eigh(found.shape)
        held[kept] = np.square(vectors[:, values < 1.001 * FLOOR]).sum(axis=1) > 1e-3
    if derived.any():
        slopes, loc = relations.slopes, relations.offsets + relations.slopes @ found.loc
        found = found._replace(
            loc=loc, shape=slopes @ found.shape @ slopes.T + FLOOR * np.diag(derived)
        )
    return found, relations.involved, held


def fit_table(
    values: Array, label: Callable[[int], str], settings: EllipticalSettings
) -> tuple[EllipticalFit, Diagnostics]:
    """The fit, and the causes to warn of. Rows with no entry are left out."""
    alpha, shrinkage, max_iter, tol = settings
    present = ~np.isnan(values)
    counts, entries = present.sum(axis=0), present.sum(axis=1)
    _check_size(int(np.count_nonzero(entries)), counts, shrinkage, label)
    centre, unit, tied = np.array([_centre_and_unit(column) for column in values.T]).T
    constant = unit == 0
    if constant.all():
        raise ValueError("Every column is constant, and no shrinkage can give it a scale.")
    unit[constant] = np.where(centre == 0, 1, np.abs(centre))[constant]
    if (extreme := (unit < _LEAST_UNIT) | (unit > _MOST_UNIT)).any():
        raise ValueError(f"Rescale {name_series(extreme, label)}: the shape would not fit a float.")

    few_rows = 1 < unit.size > np.count_nonzero(entries) / _ROWS_EACH
    related, held = np.zeros((2, unit.size), dtype=bool)
    diagnostics = Diagnostics()

    def warn_of_columns(cause: str, mask: Array) -> None:
        diagnostics.warn(f"{name_series(mask, label)}: {cause}", mask.any())

    if unit.size == 1:  # it gives its own warnings
        found = _one_column(values[present], alpha, max_iter, tol)
    else:
        with np.errstate(all="ignore"):
            X = (values if entries.all() else values[entries > 0]) - centre
            X /= unit
            np.clip(X, -_FARTHEST, _FARTHEST, out=X)
            found, related, held = _fit_standardised(X, constant, settings)
        found = found._replace(
            loc=centre + unit * found.loc, shape=found.shape * np.outer(unit, unit)
        )
        diagnostics.warn(UNCONVERGED, not found.converged)
        warn_of_columns(LEVELS, look_like_levels(values))
        warn_of_columns(_TIED, (tied > _MANY_TIES) & (counts > 20) & ~held & ~constant)
    has_gaps = (counts < np.count_nonzero(entries)).any()
    warn_of_columns(_RELATED, related)
    warn_of_columns(_HELD_WITH_GAPS if has_gaps else _HELD, held)
    if has_gaps:
        warn_of_columns(_APART, _seldom_together(present, constant))
    if shrinkage == 0 and has_gaps and not few_rows:
        warn_of_columns(_THIN, counts < _ROWS_EACH * unit.size)
    diagnostics.warn(_ALPHA_AT_LIMIT, alpha is None and found.alpha == ELLIPTICAL_ALPHA_MIN)
    diagnostics.warn(_FEW_ROWS, shrinkage == 0 and few_rows)
    outcome = found.shrinkage, found.n_iter, found.converged, bool((held | related).any())
    n_rows = np.bincount(entries, minlength=unit.size + 1)
    shape = found.shape / 2 + found.shape.T / 2
    return EllipticalFit(found.alpha, found.loc, shape, *outcome, counts, n_rows), diagnostics
