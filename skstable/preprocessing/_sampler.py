"""A transformer that replaces data by stable draws, or adds stable noise to them."""

from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skstable._fitting.batches import BatchFitter, FittedColumns, check_known
from skstable._numerics import ALPHA, LOC, PARAMETER_NAMES
from skstable._numerics.laws import MAX_DRAWS, Law, draws_from_uniforms
from skstable._utils import (
    Array,
    Count,
    Seed,
    check_choice,
    check_count,
    chunk_slices,
    draw_seed,
    silence,
)
from skstable.distributions import Stable
from skstable.preprocessing._base import ColumnLawTransformer, match_input_shape
from skstable.preprocessing._row_keys import row_keys, rows_per_chunk, uniforms


class StableSampler(ColumnLawTransformer):
    """Replace data by stable draws, or add stable noise to it.

    A row's draws depend on the seed, its values and its rank among identical rows. So a row gets
    the same draws in any batch or order, and identical rows get independent ones.

    Parameters
    ----------
    estimator : estimator, optional
        The method that estimates the parameters not given; `MaximumLikelihood` by default. It holds
        the given parameters fixed where it can. Its `parameterization` also applies to `loc`.
    alpha, beta, scale, loc : float, optional
        Known parameters, common to all columns. Noise needs no `loc`: if the other three are given,
        no estimator is run, and `loc_` is set so that the law has the median of the data.
    mode : {"draw", "noise"}, default="draw"
        Whether `transform` returns draws, or the input plus draws of location 0.
    random_state : int, RandomState or Generator, optional
        The source of the seed, which `fit` draws once.

    Attributes
    ----------
    estimator_ : estimator
        The copy of `estimator`; fitted, unless there was nothing for it to learn.
    alpha_, beta_, scale_, loc_ : ndarray of shape (n_features,), or float
        The parameters, given or learned.
    distribution_ : distribution
        The law with these parameters.

    See Also
    --------
    Stable : The law from which the draws are taken.

    Examples
    --------
    >>> import numpy as np
    >>> from skstable import StableSampler
    >>> X = np.arange(12.0).reshape(6, 2)
    >>> noisy = StableSampler(alpha=1.5, beta=0, scale=0.1, mode="noise", random_state=0).fit(X)
    >>> np.allclose(noisy.transform(X)[::-1], noisy.transform(X[::-1]))
    True
    """

    def __init__(
        self,
        estimator: Any = None,
        *,
        alpha: float | None = None,
        beta: float | None = None,
        scale: float | None = None,
        loc: float | None = None,
        mode: str = "draw",
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.alpha, self.beta, self.scale, self.loc = alpha, beta, scale, loc
        self.mode = mode
        self.random_state = random_state

    def _adds_noise(self) -> bool:
        """Validate `mode`, and return whether it is ``"noise"``."""
        check_choice("mode", self.mode, ("draw", "noise"))
        return self.mode == "noise"

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Learn the parameters that were not given. A 1-D series is one column; `y` is ignored."""
        self._forget_fit()
        check_known(self)
        adds_noise, seed = self._adds_noise(), draw_seed(self.random_state)
        method = self._copy_estimator(random_state=seed)
        fitter = BatchFitter(method)
        if self.beta and not (fitter.fits_stable_laws or hasattr(method, "beta")):
            raise ValueError("beta must be None or 0: the estimator fits a symmetric family.")
        table = self._read(X, reset=True, y=y)
        given = {
            name: value for name in PARAMETER_NAMES if (value := getattr(self, name)) is not None
        }
        parameters: Any = np.zeros((4, self.n_features_in_))
        needed = [name for name in fitter.names if not (adds_noise and name == "loc")]
        needs_fit = any(name not in given for name in needed)
        if needs_fit:
            vars(method).update({name: given[name] for name in given if hasattr(method, name)})
            with silence("bounds"):
                method = self._frozen_fit(X) or method.fit(X)
            fitted = FittedColumns(method)
            parameters[:] = fitted.estimates().T[:4]
            parameters[ALPHA] = fitted.fits["alpha"]
        for name, value in given.items():
            parameters[PARAMETER_NAMES.index(name)] = value
        if not needs_fit and self.loc is None:
            law_median = fitter.reported_law(*parameters[:, 0]).median()
            medians = np.ma.median(np.ma.masked_invalid(table.values), axis=0).filled(np.nan)
            parameters[LOC] = medians - law_median
        self.alpha_, self.beta_, self.scale_, self.loc_ = (
            parameters[:, 0].tolist() if table.is_1d else parameters
        )
        self.estimator_, self._seed, self._n_calls = method, seed, 0
        return self

    @property
    def distribution_(self) -> Stable:
        """The law with the parameters `alpha_`, `beta_`, `scale_` and `loc_`."""
        check_is_fitted(self)
        return cast(Stable, self._law_at(self.loc_))

    def _law_at(self, loc: Any) -> Law:
        """Return the fitted law, with its location replaced by `loc`."""
        fitter = BatchFitter(self.estimator_)
        rates = (getattr(self.estimator_, f"{name}_") for name in fitter.names[4:])
        return fitter.reported_law(self.alpha_, self.beta_, self.scale_, loc, *rates)

    def transform(self, X: ArrayLike) -> Array:
        """Return draws in the shape of `X`, or `X` plus noise, according to `mode`."""
        table, adds_noise = self._read(X), self._adds_noise()
        law, width = self._law_at(0 if adds_noise else self.loc_), self.n_features_in_
        keys, out = row_keys(table.values, self._seed), np.empty(table.values.shape)
        for rows in chunk_slices(len(out), rows_per_chunk(width)):
            out[rows] = draws_from_uniforms(law, *np.hsplit(uniforms(keys[rows], 2 * width), 2))
        if adds_noise:
            out += table.values
        return match_input_shape(table, out)

    def sample(self, n_samples: Count = 1, random_state: Seed = None) -> Array:
        """Draw `n_samples` rows of `distribution_`; 1-D if a 1-D series was fitted.

        Columns are drawn independently. To keep their dependence, use `EllipticalStable`.
        Without `random_state`, each call continues the sequence that `fit` seeded.
        """
        law = self.distribution_
        check_count("n_samples", n_samples, 1, MAX_DRAWS)
        if random_state is None:
            self._n_calls += 1
            random_state = np.random.default_rng([self._seed, self._n_calls])
        return law.rvs((n_samples, *np.shape(self.alpha_)), random_state)
