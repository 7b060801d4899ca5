"""Random laws, samples and settings, with the exact objective of each, for tests and studies."""

import numpy as np
from scipy import special

from skstable import GeneralizedSpacing, MaximumLikelihood, Stable
from skstable._numerics.laws import log_odds_of, tabulated
from skstable._numerics.samples import spread_ties

# A converged fit may be this far below the true law, in the total objective.
TOLERANCE = 1e-3
NAMES = ("alpha", "beta", "scale", "loc")


def random_alpha(rng):
    """From 0.3 to 2, with extra weight at and near 1 and 2."""
    near = 10 ** rng.uniform(-6, -1)
    choices = [rng.uniform(0.3, 2), 1 + near, 1 - near, 1.0, 2 - near, 2.0]
    return rng.choice(choices, p=[0.65, 0.08, 0.08, 0.03, 0.13, 0.03])


def random_beta(rng):
    side = rng.choice([-1.0, 1.0])
    choices = [rng.uniform(-1, 1), side, side * (1 - 10 ** rng.uniform(-3, -1)), 0.0]
    return rng.choice(choices, p=[0.65, 0.15, 0.1, 0.1])


def log_interval(law, low, high):
    """Log probabilities of intervals, in a form that cancels in neither tail."""
    ends, index = np.unique([low, high], return_inverse=True)
    below, above = log_odds_of(law, ends)[index].reshape(2, -1)
    with np.errstate(all="ignore"):
        out = (
            special.log_expit(above) + special.log_expit(-below) + np.log(-np.expm1(below - above))
        )
        narrow = above - below < 1e-6
    if narrow.any():
        out[narrow] = law.logpdf((low + high)[narrow] / 2) + np.log((high - low)[narrow])
    return np.fmax(out, -np.inf)


class RandomFit:
    """One case. Half of the cases fix a random subset of the parameters at their true values."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        values = random_alpha(rng), random_beta(rng), 10 ** rng.uniform(-2, 2), rng.normal()
        name = str(rng.choice(["S0", "S1"]))
        self.law = Stable(*values, parameterization=name)
        n = rng.choice([100, 250, 1000], p=[0.55, 0.3, 0.15])
        self.x = self.law.rvs(n, rng)
        fixed = (rng.random(4) < 0.5) & (rng.random() < 0.55)
        settings = {key: value for key, value, on in zip(NAMES, values, fixed, strict=True) if on}
        self.tick = self.weights = None
        if rng.random() < 0.3:
            self.tick = self.law.scale * 10 ** rng.uniform(-2, np.log10(3))
            offset = self.tick * rng.random()
            self.x = offset + self.tick * np.round((self.x - offset) / self.tick)
        if rng.random() < 0.35:
            self.kind = "log spacings"
            self.estimator = GeneralizedSpacing(**settings, parameterization=name)
        else:
            self.kind = "likelihood"
            self.estimator = MaximumLikelihood(
                **settings, resolution=self.tick, parameterization=name
            )
            if rng.random() < 0.25:
                self.weights = (
                    rng.integers(1, 4, n) if rng.random() < 0.5 else rng.uniform(0.2, 2, n)
                )
        self.kind += ", rounded" * (self.tick is not None)

    def fit(self):
        """None if the values are rounded so coarsely that they are refused."""
        options = {} if self.weights is None else {"sample_weight": self.weights}
        try:
            return self.estimator.fit(self.x, **options)
        except ValueError as error:
            if self.kind == "log spacings, rounded" or "constant" in str(error):
                return None
            raise

    def is_held(self, fit):
        """Whether ties stopped the search."""
        suspect = self.kind == "log spacings, rounded" and not fit.converged_
        return bool(suspect and fit._fits["held"][0])

    def objective(self, law):
        """The total, from the exact law."""
        if self.kind.startswith("log spacings"):
            x = np.sort(self.x)
            x = x[x.size // 2] + spread_ties(x[None] - x[x.size // 2])[0]
            ends = np.concatenate([[-np.inf], x, [np.inf]])
            return log_interval(law, ends[:-1], ends[1:]).sum()
        if self.tick is None:
            terms = law.logpdf(self.x)
        else:
            half = np.maximum(self.tick / 2, 1e-12 * np.abs(self.x))
            terms = log_interval(law, self.x - half, self.x + half)
        return terms.sum() if self.weights is None else terms @ self.weights

    def shortfall(self, fit):
        """The true law's objective less the fit's. The table settles the clear cases."""
        with np.errstate(invalid="ignore"):
            lead = self.objective(tabulated(fit.distribution_)) - self.objective(
                tabulated(self.law)
            )
        if lead > 0.1:
            return -lead
        truth = self.objective(self.law)
        return 0 if truth == -np.inf else truth - self.objective(fit.distribution_)
