"""Find the few wild values, such as typing errors, that decide a comparison of laws.

A value is first *suspected* if it stands apart from its neighbours, which assumes no law. The laws
are then compared again without it. It is reported if no law that fits the other values could
plausibly have given it, so the largest values of a true heavy tail are seldom reported.
"""

from typing import Any

import numpy as np

from skstable._fitting.tails import count_far_apart
from skstable._utils import Array
from skstable.model_selection._law_scores import ComparedColumn

# Values are suspected at this level, in a tail that is taken to have at least this shape.
_SUSPICION = {"level": 1e-3, "min_shape": 0.2}
# They are wild if even the most generous law expects fewer than this many values so far out.
_MAX_EXPECTED = 4e-3

_DECIDED = (
    "a few values decide the scores, because no law that fits the others could give them: {}. "
    "Without them, the order of the laws is {} (check them for typing errors and codes of missing "
    "values; if they are real, take far quantiles from GeneralizedPareto)"
)


def suspects(column: ComparedColumn) -> Array:
    """Return the positions of the values that stand apart at either end of a prepared column."""
    if column.intervals is None:
        return np.zeros(0, dtype=int)
    values = column.intervals.spread
    n_low, n_high = (count_far_apart(sign * values, **_SUSPICION) for sign in (-1, 1))
    order = values.argsort() if n_low or n_high else np.zeros(0, dtype=int)
    return np.r_[order[:n_low], order[order.size - n_high :]]


def decisive_cause(
    column: ComparedColumn,
    suspected: Array,
    table: list[dict[str, Any]],
    without: list[dict[str, Any]],
) -> str | None:
    """Return a warning about the `suspected` values, or None if a good law could have given them.

    `table` is the comparison on all values, and `without` is that on the others. A law is good if
    it is tied with the best in `without`. Leaving out the largest values makes any tail look
    lighter, so its fits in both tables are tried.
    """
    values, good = column.values[suspected], {row["law"] for row in without if row["tied"]}
    laws = [row["distribution"] for row in table + without if row["law"] in good]
    laws = [law for law in laws if law is not None]
    with np.errstate(all="ignore"):
        beyond = [np.minimum(law.cdf(values), law.sf(values)) for law in laws]
    if not laws or np.max(beyond, axis=0).min() * column.values.size > _MAX_EXPECTED:
        return None
    named = dict(sorted(zip(column.rows[suspected].tolist(), values.tolist(), strict=True)))
    order = [row["law"] + (" (tied)" if row["tied"] and row["gap"] else "") for row in without]
    return _DECIDED.format(
        ", ".join(f"{value:.7g} in row {row}" for row, value in named.items()), ", ".join(order)
    )
