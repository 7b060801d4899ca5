"""Monte Carlo studies of estimators.

A *cell* of a study is one combination of true parameters and sample size.
"""

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import SYMMETRIC_FAMILIES
from skstable._fitting.batches import TAIL_ONLY, BatchFitter
from skstable._fitting.models import batch_sizes, copy_to_refit, inner_estimator
from skstable._fitting.recorded import MIN_VALUES
from skstable._numerics import ALPHA, LOC, PARAMETER_NAMES, SCALE, SHAPE
from skstable._numerics.laws import Law
from skstable._numerics.solvers import inverse
from skstable._utils import (
    Array,
    Count,
    Seed,
    as_floats,
    check_choice,
    check_count,
    check_flag,
    check_real,
    draw_seed,
    shows_progress,
    tracking,
)
from skstable.distributions import Linnik, Stable
from skstable.model_selection._grids import with_names
from skstable.model_selection._table import ResultTable

# A study may have at most this many cells.
_MAX_CELLS = 100_000
# This many seconds pass before the first automatic report of progress, and between reports.
_REPORT_SECONDS = 5.0


@dataclass
class _Tally:
    """The results of one estimator in one cell, accumulated over batches of replications.

    `estimates` and `bounds` hold an array for each batch: the estimates, with NaN for a failed fit,
    and the confidence intervals of the fits that succeeded.
    """

    fitter: BatchFitter
    estimates: list[Array] = field(default_factory=list)
    bounds: list[Array] = field(default_factory=list)
    unconverged: int = 0
    seconds: float = 0.0

    def add(self, samples: Array, clip: bool, level: float | None) -> None:
        """Fit each row of `samples`. `clip` and `level` are as in `simulation_study`."""
        start = time.perf_counter()
        fits = self.fitter.fit_rows(samples, ragged=True)
        self.seconds += time.perf_counter() - start
        self.unconverged += int(fits.diagnostics.unconverged.sum())
        estimates = self.fitter.estimates(fits)
        if level is not None:
            errors = self.fitter.errors(fits).std_errors
            self.bounds.append(self.fitter.intervals(fits, errors, level)[fits.succeeded])
        raw_alpha = fits.statistics.get("raw_alpha", fits.tail_index)
        if not clip and raw_alpha is not None:
            estimates[:, ALPHA] = raw_alpha
        self.estimates.append(np.where(fits.succeeded[:, None], estimates, np.nan))

    def rows(self, truth: Array, bound: Array, total: int) -> Iterator[dict[str, Any]]:
        """Yield a row of the result table for each free parameter.

        `truth` holds the true parameters, `bound` their Cramér-Rao bounds, and `total` is the
        number of replications.
        """
        estimates = np.concatenate(self.estimates)
        errors = estimates[~np.isnan(estimates[:, ALPHA])] - truth
        count = np.float64(len(errors))
        with np.errstate(all="ignore"):
            bias, mse = errors.sum(axis=0) / count, np.square(errors).sum(axis=0) / count
            columns = {
                "true": truth,
                "bias": bias,
                "std": np.sqrt(np.square(errors - bias).sum(axis=0) / max(count - 1, 0)),
                "mse": mse,
                "mse_error": np.sqrt(np.square(errors**2 - mse).sum(axis=0) / (count - 1) / count),
                "cramer_rao": bound,
                "efficiency": bound / mse,
            }
            if self.bounds:
                low, high = np.concatenate(self.bounds).transpose(2, 0, 1)
                covered = ((low <= truth) & (truth <= high)).sum(axis=0) / count
                columns["coverage"] = np.where(np.isnan(truth), np.nan, covered)
        shared = {
            "failures": total - len(errors),
            "unconverged": self.unconverged,
            "time": self.seconds / total,
        }
        for j in np.flatnonzero(self.fitter.free):
            yield {
                "parameter": self.fitter.names[j],
                **{name: row[j] for name, row in columns.items()},
                **shared,
            }


def _cramer_rao(information: Array, free: Array) -> Array:
    """Return the Cramér-Rao bound on the variance of each parameter, for one observation.

    It is NaN for a parameter that is not `free`, is on its bound, or is unidentified.
    """
    bound, diagonal = np.full(free.size, np.nan), information.diagonal()
    used = np.flatnonzero(free & np.isfinite(diagonal) & (diagonal > 0))
    if used.size:
        bound[used] = inverse(information[np.ix_(used, used)]).diagonal()
    return bound


def _true_values(law: Law, names: set[str]) -> dict[str, tuple[Array, Array]]:
    """Return the true parameters and Fisher information for each parameterisation in `names`.

    The information is NaN for a Linnik law.
    """
    if isinstance(law, Linnik):
        pair = np.array([law.alpha, 0, law.scale, law.loc]), np.full((4, 4), np.nan)
        return dict.fromkeys(names, pair)
    assert isinstance(law, Stable)
    laws = {name: law.as_parameterization(name) for name in names}
    return {
        name: (np.array([getattr(each, key) for key in PARAMETER_NAMES]), each.fisher_information())
        for name, each in laws.items()
    }


def _for_fitter(fitter: BatchFitter, truth: Array, information: Array) -> tuple[Array, Array]:
    """Convert the true parameters and information of a stable law to the parameters of `fitter`.

    Only a tempered fit needs this. A stable law is the limit of tempered laws with the same alpha
    and beta as the rates go to 0. The tempered scale and loc are moments, which need not have a
    limit, so they are NaN. The information is NaN too, since no bound holds at rates of 0.
    """
    if fitter.names == PARAMETER_NAMES:
        return truth, information
    limit = np.zeros(len(fitter.names))
    limit[SHAPE], limit[[SCALE, LOC]] = truth[SHAPE], np.nan
    return limit, np.full((limit.size, limit.size), np.nan)


def _parameterization(method: Any) -> str:
    if not hasattr(method, "parameterization"):
        raise ValueError(TAIL_ONLY.format(type(method).__name__))
    return method.parameterization


def _corrupted(
    samples: Array, corrupt: Callable[[Array, np.random.Generator], Array], rng: np.random.Generator
) -> Array:
    """Apply the user's `corrupt` function to `samples`, and check its result."""
    shape = samples.shape
    corrupted = as_floats("The result of corrupt", corrupt(samples, rng))
    if corrupted.shape != shape:
        raise ValueError("corrupt must return an array in the shape of its input.")
    return corrupted


class _Progress:
    """Prints the progress of a study on standard error.

    `total` is the number of values to fit. If `show` is True every batch is reported, if it is None
    a report is made every few seconds, and if it is False nothing is printed.
    """

    def __init__(self, total: int, show: bool | None) -> None:
        # A progress bar takes the place of these lines.
        self.total, self.show, self.done = total, False if shows_progress() else show, 0
        self.start = self.last = time.perf_counter()

    def advance(self, values: int) -> None:
        """Count this many more values as fitted, and print a line if one is due."""
        self.done, now = self.done + values, time.perf_counter()
        needs_final_line = self.done == self.total and self.last > self.start
        due = now - self.last > _REPORT_SECONDS or needs_final_line
        if self.show or (self.show is None and due):
            line = f"simulation_study: {self.done / self.total:.0%} in {now - self.start:.0f} s"
            print(line, file=sys.stderr, flush=True)
            self.last = now


def simulation_study(
    estimators: Any = None,
    *,
    alpha: ArrayLike = 1.5,
    beta: ArrayLike = 0,
    scale: ArrayLike = 1,
    loc: ArrayLike = 0,
    n_samples: Any = 1000,
    n_replications: Count = 1000,
    parameterization: str = "S0",
    family: str = "stable",
    corrupt: Callable[[Array, np.random.Generator], Array] | None = None,
    clip: bool = True,
    level: float | None = None,
    random_state: Seed = None,
    n_jobs: Count | None = None,
    progress: bool | None = None,
    return_estimates: bool = False,
) -> Any:
    """Measure estimators on simulated samples, over a grid of laws and sample sizes.

    In each cell of the grid, all estimators see the same samples and fit them as one wide table.

    Parameters
    ----------
    estimators : estimator, list of them or dict of them by name, optional
        By default, every method at its defaults. `~skstable.TemperedMaximumLikelihood` is judged by
        the true alpha and beta, and rates of 0; its scale and loc, which are moments, have no
        true values.
    alpha, beta, scale, loc : float or sequence of float, default=1.5, 0, 1 and 0
        True parameters. Every combination is simulated.
    n_samples : int or sequence of int, default=1000
        Sample sizes.
    n_replications : int, default=1000
        The number of samples in each cell. A cell may hold 1e6 samples and 1e10 values.
    parameterization : {"S0", "S1"}, default="S0"
        The meaning of `loc`. Each estimator is judged in its own parameterisation.
    family : {"stable", "linnik"}, default="stable"
        The true law.
    corrupt : callable, optional
        ``corrupt(samples, rng)`` returns the samples, one to a row, as they are to be fitted:
        rounded, say, or with outliers.
    clip : bool, default=True
        If False, alpha is judged before it is clipped to [0.1, 2], if the method keeps that value.
    level : float, optional
        If given, the coverage of confidence intervals at this level is measured too.
    random_state : int, RandomState or Generator, optional
        With a seed, everything but the times is reproducible, whatever `n_jobs`.
    n_jobs : int, optional
        Number of joblib workers.
    progress : bool, optional
        Whether to report progress on standard error. By default, every 5 seconds.
    return_estimates : bool, default=False
        Whether to return the estimates themselves too.

    Returns
    -------
    table : ResultTable
        A row for each cell, estimator and estimated parameter. It also has the ``true``
        value, ``bias``, ``std``, ``mse``, the Monte Carlo error ``mse_error``, the bound
        ``cramer_rao`` given the parameters that the estimator holds fixed, ``efficiency`` (the
        bound over the MSE) and perhaps ``coverage``; the numbers of ``failures``, which are left
        out, and of ``unconverged`` fits, which are not; and the ``time`` of one fit in seconds.
    estimates : ndarray of shape (n_rows, n_replications)
        The estimates behind each row, with NaN for failures. Returned only with `return_estimates`.

    Examples
    --------
    >>> from skstable import MaximumLikelihood, McCulloch
    >>> from skstable.model_selection import simulation_study
    >>> study = simulation_study(
    ...     [MaximumLikelihood(), McCulloch()], n_samples=500, n_replications=200, random_state=0
    ... )
    >>> likelihood, quantiles = study.where(parameter="alpha")["efficiency"]
    >>> bool(likelihood > quantiles)
    True
    """
    check_choice("family", family, SYMMETRIC_FAMILIES)
    check_flag("clip", clip)
    check_flag("return_estimates", return_estimates)
    if progress is not None:
        check_flag("progress", progress)
    if level is not None:
        check_real("level", level, 0, 1)
    if corrupt is not None and not callable(corrupt):
        raise ValueError(f"corrupt must be None or a callable; got {corrupt!r}.")
    seed, sizes = draw_seed(random_state), np.ravel(n_samples).tolist()
    for n in sizes:
        check_count("n_samples", n, MIN_VALUES, 10**8)
    batches = {n: batch_sizes("n_replications", n_replications, n) for n in sizes}
    axes = [
        as_floats(name, values).ravel().tolist()
        for name, values in zip(PARAMETER_NAMES, (alpha, beta, scale, loc), strict=True)
    ]
    if not 0 < np.prod([len(axis) for axis in (*axes, sizes)], dtype=float) <= _MAX_CELLS:
        raise ValueError(f"The grid of parameters and sizes must have 1 to {_MAX_CELLS} cells.")
    if family == "linnik" and any(axes[1]):
        raise ValueError("beta must be 0 with family='linnik'.")
    points = list(product(*axes))
    laws = [
        Stable(a, b, c, d, parameterization=parameterization)
        if family == "stable"
        else Linnik(a, c, d)
        for a, b, c, d in points
    ]
    methods = [
        (name, inner_estimator(copy_to_refit(entry, n_jobs=n_jobs, random_state=seed)))
        for name, entry in with_names(estimators)
    ]

    rows, all_estimates = [], []
    meter = _Progress(len(laws) * sum(sizes) * n_replications * len(methods), progress)
    with tracking("simulation_study", len(laws) * len(sizes) * n_replications * len(methods)):
        for index, (point, law) in enumerate(zip(points, laws, strict=True)):
            truths = _true_values(law, {_parameterization(each) for _, each in methods})
            for n in sizes:
                sample_rng, corruption_rng = np.random.default_rng([seed, index, n]).spawn(2)
                tallies = [_Tally(BatchFitter(method)) for _, method in methods]
                for count in batches[n]:
                    samples = law.rvs((count, n), sample_rng)
                    if corrupt is not None:
                        samples = _corrupted(samples, corrupt, corruption_rng)
                    for tally in tallies:
                        tally.add(samples, clip, level)
                        meter.advance(samples.size)
                for (name, method), tally in zip(methods, tallies, strict=True):
                    truth, information = _for_fitter(
                        tally.fitter, *truths[_parameterization(method)]
                    )
                    cell = {
                        "estimator": name,
                        **dict(zip(PARAMETER_NAMES, point, strict=True)),
                        "n_samples": n,
                    }
                    bound = _cramer_rao(information, tally.fitter.free) / n
                    rows += [cell | row for row in tally.rows(truth, bound, int(n_replications))]
                    if return_estimates:
                        all_estimates += list(np.concatenate(tally.estimates).T[tally.fitter.free])
    if not rows:
        raise ValueError("The estimators have no free parameters.")
    table = ResultTable._from_rows(rows)
    return (table, np.array(all_estimates)) if return_estimates else table
