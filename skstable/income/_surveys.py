"""Read a table of income shares, or say which row is wrong and why."""

from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array, Diagnostics, as_floats

# The number of groups is limited because work on the covariance of the ordinates grows as its cube.
MAX_GROUPS = 200
# Deciles rounded to whole percentages add up to within this of 1.
_TOTAL_TOLERANCE = 0.03
# Rounding may let the mean income of a group fall by this much, relative to the group before.
_ORDER_TOLERANCE = 0.005
# A total above this is too large for fractions, and is taken to be in percent.
_PERCENT_FROM = 1.5
# Running totals of shares with four digits may miss 1 by this much.
_CUMULATIVE_TOLERANCE = 5e-4


class Surveys(NamedTuple):
    """The Lorenz curves of many surveys, without their end points (0, 0) and (1, 1).

    Attributes
    ----------
    levels, ordinates : ndarray of shape (n_surveys, n_groups - 1)
        Cumulative shares of people and of income. A faulty row's ordinates are NaN.
    diagnostics : Diagnostics
        The cause of failure of each faulty row.
    """

    levels: Array
    ordinates: Array
    diagnostics: Diagnostics


def per_row(name: str, value: Any, count: int) -> Array:
    """Return `value`, one number or one per row, with shape (count,). Errors call it `name`."""
    values = as_floats(name, value).ravel()
    if values.size not in (1, count):
        raise ValueError(
            f"{name} must be one number, or one for each of the {count} rows; got {values.size}."
        )
    return np.broadcast_to(values, count).copy()


def _as_fractions(values: Array, total: Array) -> Array:
    """Return `values`, after dividing by 100 the rows whose `total` shows them to be percent."""
    return values / np.where(total > _PERCENT_FROM, 100, 1)[:, None]


def _adds_up(shares: Array) -> Array:
    """Return whether each row adds up to 1 or to 100, to within rounding."""
    total = shares.sum(axis=1)
    return np.abs(_as_fractions(total[:, None], total)[:, 0] - 1) <= _TOTAL_TOLERANCE


def _decumulate(ordinates: Array, closed: bool | None = None) -> Array:
    """Return the share of each group from cumulative shares, which may omit either end point.

    `closed` says whether the last column is the end of the curve, 1. If it is None, that is
    inferred from the values.
    """
    usable = ordinates[np.isfinite(ordinates).all(axis=1)]
    starts_at_zero = len(usable) > 0 and ordinates.shape[1] > 1 and (usable[:, 0] == 0).all()
    if starts_at_zero:
        ordinates = ordinates[:, 1:]
    ordinates = _as_fractions(ordinates, ordinates[:, -1])
    if closed is None:
        # The majority of the rows decides, so that a faulty row is reported and not misread. Shares
        # rise from group to group, so a remainder that is smaller than the last share is a rounding
        # error and not a further group.
        remainder, last_share = 1 - ordinates[:, -1], np.diff(ordinates, prepend=0)[:, -1]
        n_closed = np.count_nonzero(remainder < np.minimum(_TOTAL_TOLERANCE / 3, 0.9 * last_share))
        closed = bool(2 * n_closed >= len(usable))
    return np.diff(ordinates, prepend=0) if closed else np.diff(ordinates, prepend=0, append=1)


def _mean_falls(shares: Array, people: Array) -> Array:
    """Return, for each row, whether the mean income of a group is below that of an earlier one."""
    means = shares / people
    return np.any(means < (1 - _ORDER_TOLERANCE) * np.maximum.accumulate(means, axis=1), axis=1)


def _income_shares(ordinates: Array, people: Array) -> Array:
    """Return each group's share of income from Lorenz ordinates, given the sizes of the groups.

    The number of columns of `people` tells whether the ordinates include the end of the curve.
    """
    shares = _decumulate(ordinates, closed=True)
    return _decumulate(ordinates, closed=False) if shares.shape[1] < people.shape[1] else shares


def _poor_to_rich(ordinates: Array, people: Array) -> bool:
    """Return whether, with the group sizes `people`, most rows are ordered from poor to rich."""
    shares = _income_shares(ordinates, people)
    return shares.shape[1] == people.shape[1] and bool(_mean_falls(shares, people).mean() < 0.5)


def _group_shares(values: Array, population_shares: Any, cumulative: bool) -> tuple[Array, Array]:
    """Return each group's share of income and of people, both of shape (n_surveys, n_groups)."""
    if population_shares is None:
        shares = _decumulate(values) if cumulative else values
        return shares, np.full(shares.shape, 1 / shares.shape[1])
    people = np.atleast_2d(as_floats("population_shares", population_shares))
    if people.ndim != 2 or len(people) not in (1, len(values)) or not people.size:
        raise ValueError("population_shares must have one row, or one for each row of X.")
    shares = values
    if cumulative:
        # Rising population shares may be running totals too.
        rest_of_income, rest_of_people = (
            1 - _as_fractions(part, part[:, -1])[:, -1] for part in (values, people)
        )
        has_end = 2 * np.count_nonzero(rest_of_income < _TOTAL_TOLERANCE / 3) >= len(values)
        rising = (np.diff(people) > 0).all(axis=1).any()
        if people.shape[1] == values.shape[1] and rising:
            # If a last group were omitted, it would be the richest, and its share of income would
            # exceed its share of people. Otherwise the remainder is a rounding error.
            rounding = rest_of_income <= 1.1 * rest_of_people + _CUMULATIVE_TOLERANCE
            closed = bool(has_end and 2 * rounding.sum() >= rounding.size)
            sizes = _decumulate(people, closed=closed)
            # Cumulative shares can add up to 1 or 100 by chance. They are then read as cumulative
            # only if no other reading orders the groups from poor to rich.
            ambiguous = has_end and _adds_up(people).any()
            only_totals = _poor_to_rich(values, sizes) and not _poor_to_rich(values, people)
            if only_totals or not ambiguous:
                people = sizes
        shares = _income_shares(values, people)
    if people.shape[1] != shares.shape[1]:
        raise ValueError(
            f"population_shares has {people.shape[1]} groups, but X has {shares.shape[1]}."
        )
    return shares, np.broadcast_to(people, shares.shape)


def read_surveys(
    values: Array, population_shares: Any, cumulative: bool, n_parameters: int, mean: Array
) -> Surveys:
    """Turn a table of shares into Lorenz curves. Each faulty row is reported for its first fault.

    Parameters
    ----------
    values : ndarray of shape (n_surveys, n_columns)
        Income shares from poor to rich, as fractions or percentages.
    population_shares : array-like or None
        The sizes of the groups, in one row or one for each survey. None means equal groups.
    cumulative : bool
        Whether `values` holds running totals.
    least_groups : int
        The number of parameters of the family.
    mean : ndarray of shape (n_surveys,)
        The mean incomes. A row fails if its mean is not positive and finite.
    """
    with np.errstate(all="ignore"):
        shares, people = _group_shares(values, population_shares, cumulative)
        count, groups = shares.shape
        if groups > MAX_GROUPS:
            raise ValueError(
                f"X is limited to {MAX_GROUPS} groups, with a survey in each row; got {groups}."
            )
        means = shares / people
        not_positive = (shares <= 0).any(axis=1)
        falling = _mean_falls(shares, people)
        hint = ", so if X is one survey as a column, pass its transpose" * (values.shape[1] == 1)
        causes = {
            "it has a missing or infinite share (NaN or inf)": ~np.isfinite(shares).all(axis=1),
            f"it has fewer groups ({groups}) than the family has parameters ({n_parameters})"
            + hint: groups < n_parameters,
            "it has a negative or zero share (merge that group with the next)": not_positive,
            "its shares add up to neither 1 nor 100 (are they cumulative?)": ~_adds_up(shares),
            "its population_shares are not positive with a total of 1 or 100": (
                ~_adds_up(people) | ~(people > 0).all(axis=1)
            ),
            "its shares fall from poor to rich (are the groups unequal?)": falling,
            "all its groups have the same income": means[:, -1]
            < (1 + _ORDER_TOLERANCE) * means[:, 0],
            "its mean_income is not a positive number": ~((mean > 0) & (mean < np.inf)),
        }
        levels, ordinates = (
            part.cumsum(axis=1)[:, :-1] / part.sum(axis=1, keepdims=True)
            for part in (people, shares)
        )
    diagnostics = Diagnostics(n_series=count)
    for cause, applies in causes.items():
        diagnostics.fail(cause, applies & ~diagnostics.failed)
    ordinates[diagnostics.failed] = np.nan
    return Surveys(levels, ordinates, diagnostics)
