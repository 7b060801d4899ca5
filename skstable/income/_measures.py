"""Measures of inequality and poverty, computed from raw incomes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skstable._utils import Array, check_within
from skstable._utils.tables import read_table, read_weights, row_index


def read_incomes(incomes: ArrayLike, sample_weight: ArrayLike | None) -> tuple[Array, Array]:
    """Check and sort the incomes, and return them with weights that add up to 1.

    Incomes whose weight is 0 are left out.
    """
    values = read_table(incomes, allow_nan=True).values
    if values.shape[1] != 1:
        raise ValueError(f"incomes must be one series; got {values.shape[1]} columns.")
    values, weights = values[:, 0], read_weights(sample_weight, len(values), row_index(incomes))
    if (wrong := np.flatnonzero(~(values >= 0))).size:
        raise ValueError(
            f"incomes must not be negative or NaN; value {wrong[0]} is {values[wrong[0]]}."
        )
    if weights is None:
        return np.sort(values), np.full(values.size, 1 / values.size)
    order = values.argsort()
    order = order[weights[order] > 0]
    return values[order], weights[order] / weights.sum()


def _running_share(amounts: Array) -> Array:
    """Return the cumulative shares of the total of `amounts`, from 0 to 1 inclusive."""
    total = np.concatenate([[0], amounts.cumsum()])
    return total / total[-1]


def lorenz_curve(
    incomes: ArrayLike, p: ArrayLike | None = None, *, sample_weight: ArrayLike | None = None
) -> Any:
    """Return the Lorenz curve: the share of income of the poorest fraction `p` of people.

    Parameters
    ----------
    incomes : array-like of shape (n_samples,)
        Non-negative, and not all zero.
    p : float or array-like, optional
        Shares of the population at which to read the curve.
    sample_weight : array-like of shape (n_samples,), optional
        The number of people that each income stands for.

    Returns
    -------
    ndarray, or a pair of them
        The curve at `p`. Without `p`, the population and income shares of all its corners, from
        (0, 0) to (1, 1).

    Examples
    --------
    >>> from skstable.income import lorenz_curve
    >>> lorenz_curve([3, 1])
    (array([0. , 0.5, 1. ]), array([0.  , 0.25, 1.  ]))
    """
    values, weights = read_incomes(incomes, sample_weight)
    if not values[-1]:
        raise ValueError("incomes are all zero, so they have no shares.")
    corners = _running_share(weights), _running_share(values * weights)
    return corners if p is None else np.interp(check_within("p", p, 0, 1, "[]"), *corners)


def gini(incomes: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
    """Return the Gini index, which is twice the area between the Lorenz curve and the diagonal.

    A weight counts as that many repeats, so there is no factor ``n / (n - 1)``.

    Parameters
    ----------
    incomes, sample_weight
        As in `lorenz_curve`.

    Examples
    --------
    >>> from skstable.income import gini
    >>> gini([0, 0, 0, 1])
    0.75
    """
    people, income = lorenz_curve(incomes, sample_weight=sample_weight)
    gap = people - income
    return max(float(np.diff(people) @ (gap[1:] + gap[:-1])), 0.0)


def headcount_ratio(
    incomes: ArrayLike, poverty_line: ArrayLike, sample_weight: ArrayLike | None = None
) -> Any:
    """Return the share of the population whose income is below the poverty line.

    Parameters
    ----------
    incomes, sample_weight
        As in `lorenz_curve`.
    poverty_line : float or array-like
        One or more lines, in the units of `incomes`.

    Examples
    --------
    >>> from skstable.income import headcount_ratio
    >>> float(headcount_ratio([1, 2, 3, 4], 3))
    0.5
    """
    line = check_within("poverty_line", poverty_line, 0, np.inf, "[]")
    values, weights = read_incomes(incomes, sample_weight)
    return _running_share(weights)[values.searchsorted(line)]
