"""Generators of simulated data."""

import numpy as np
from numpy.typing import ArrayLike

from skstable._numerics.laws import MAX_DRAWS, parameter_shape
from skstable._utils import Array, Count, Seed, as_generator, check_count, check_flag
from skstable.distributions import Stable


def make_stable(
    n_samples: Count = 100,
    n_features: Count | None = None,
    *,
    alpha: ArrayLike = 1.5,
    beta: ArrayLike = 0,
    scale: ArrayLike = 1,
    loc: ArrayLike = 0,
    parameterization: str = "S0",
    random_state: Seed = None,
) -> Array:
    """Generate a table of independent stable values.

    Parameters
    ----------
    n_samples : int, default=100
        The number of rows.
    n_features : int, optional
        The number of columns. By default it is the length of the parameters, or 1 for scalars.
    alpha, beta, scale, loc : float or array-like of shape (n_features,)
        The parameters of `Stable`: one value for all columns, or one for each.
    parameterization : {"S0", "S1"}, default="S0"
        The meaning of `loc`.
    random_state : int, RandomState or Generator, optional
        Source of randomness.

    Returns
    -------
    ndarray of shape (n_samples, n_features)

    Examples
    --------
    >>> from skstable.datasets import make_stable
    >>> make_stable(500, alpha=[1.2, 1.5, 1.8], random_state=0).shape
    (500, 3)
    """
    law = Stable(alpha, beta, scale, loc, parameterization=parameterization)
    if n_features is None:
        n_features = (1, *parameter_shape(law))[-1]
    check_count("n_samples", n_samples, 1, MAX_DRAWS)
    check_count("n_features", n_features, 1, MAX_DRAWS)
    return np.asarray(law.rvs((n_samples, n_features), random_state))


def make_stable_regression(
    n_samples: Count = 100,
    n_features: Count = 10,
    *,
    alpha: float = 1.5,
    beta: float = 0.0,
    scale: float = 1.0,
    intercept: float = 0.0,
    coef: bool = False,
    random_state: Seed = None,
) -> tuple[Array, ...]:
    """Generate a linear regression problem with stable errors.

    The features and the slopes are drawn from the standard normal law.

    Parameters
    ----------
    n_samples, n_features : int, default=100 and 10
        The shape of `X`.
    alpha, beta, scale : float, default=1.5, 0 and 1
        The law of the errors, as in `Stable`.
    intercept : float, default=0
        The intercept, which is the S0 location of the errors.
    coef : bool, default=False
        Whether to return the slopes too.
    random_state : int, RandomState or Generator, optional
        Source of randomness.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
    y : ndarray of shape (n_samples,)
    coef : ndarray of shape (n_features,)
        The true slopes, returned only with ``coef=True``.

    Examples
    --------
    >>> from skstable.datasets import make_stable_regression
    >>> X, y = make_stable_regression(500, 3, alpha=1.2, random_state=0)
    >>> X.shape, y.shape
    ((500, 3), (500,))
    """
    check_count("n_samples", n_samples, 1, MAX_DRAWS)
    check_count("n_features", n_features, 1, MAX_DRAWS // int(n_samples))
    check_flag("coef", coef)
    law, rng = Stable(alpha, beta, scale, intercept), as_generator(random_state)
    X, slopes = rng.standard_normal((n_samples, n_features)), rng.standard_normal(n_features)
    y = X @ slopes + law.rvs(n_samples, rng)
    return (X, y, slopes) if coef else (X, y)
