"""Random cases on which the routes to each function of the stable law are compared.

The reference is the law alone, on few enough points that each is integrated. A route that declines
a case gives NaN, and is not counted there.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import log_expit
from support import mixed_error

from skstable import Stable
from skstable._numerics.exact import Shape, _zolotarev, frame_shift, peak_width, tail_start
from skstable._numerics.routes import ManyLaws
from skstable._numerics.routes._differences import gradient_by_differences
from skstable._numerics.table._layout import BAND_EDGES

# Of the exact routes and of the table, as the docstrings of `Stable` state them.
TOLERANCES = {
    "density": (1e-10, 1e-6),
    "tails": (1e-10, 1e-6),
    "quantiles": (1e-9, 1e-6),
    "shortfall": (1e-9, 1e-6),
    "gradient": (1e-7, 1e-4),
}
# Below this alpha the exact values are stated to 1e-8.
SMALL_ALPHA, SMALL_ALPHA_TOLERANCE = 0.5, 1e-8
# Fewer points than this are never interpolated, and this many copies of a point always are.
FEW, COPIES = 240, 26


def nudges(rng, size, largest=-1):
    """Offsets of either sign and any size, a fifth of them exactly 0."""
    sign = rng.choice([-1, -1, 0, 1, 1], size)
    return sign * 10 ** rng.uniform(-12, largest, size)


def random_shapes(rng, count, least=0.1):
    """Alpha and beta, over half of them on or next to a boundary between formulas."""
    alpha_lines = np.r_[0.1, 0.5, 0.9, BAND_EDGES, np.arange(14, 41) / 20]
    alphas = [
        rng.uniform(least, 2, count),
        rng.uniform(0.7, 2, count),
        rng.uniform(0.9, 1.02, count),
        rng.choice(alpha_lines[alpha_lines >= least], count) + nudges(rng, count),
        1 + nudges(rng, count),
        2 - np.abs(nudges(rng, count)),
    ]
    alpha = np.choose(rng.integers(len(alphas), size=count), alphas).clip(least, 2)
    # The centre stops following zeta at 2, and the origin at 50.
    zeta_lines = rng.choice([2, 50], count) / np.abs(np.tan(np.pi / 2 * alpha))
    betas = [
        *rng.random((3, count)),
        rng.integers(9, size=count) / 8 + nudges(rng, count),
        1 - np.abs(nudges(rng, count)),
        zeta_lines + nudges(rng, count),
    ]
    beta = np.choose(rng.integers(len(betas), size=count), betas).clip(-1, 1)
    return alpha, beta * rng.choice([-1, 1], count)


def random_points(rng, alpha, beta, width, parameterization):
    """Values of shape (n_laws, width): draws, far tails, and both sides of each join."""
    size, alpha, beta = (alpha.size, width), alpha[:, None], beta[:, None]
    zeta, side = -frame_shift(alpha, beta), rng.choice([-1, 1], size)
    near = nudges(rng, size, 0.3)
    points = [
        Stable(alpha, beta).rvs(size, rng),
        rng.uniform(-8, 8, size),
        side * 10 ** rng.uniform(-3, 10, size),
        side * tail_start(alpha) + near,
        zeta.clip(-2, 2) * (alpha < 1) + near,
        zeta.clip(-1e10, 1e10) + near * np.minimum(1e3 * peak_width(alpha), 1),
    ]
    x = np.choose(rng.integers(len(points), size=size), points)
    return x - zeta if parameterization == "S1" else x


@dataclass
class Tally:
    """One route against the reference. Errors are in units of the tolerance."""

    cases: int = 0
    failures: int = 0
    worst: float = 0.0
    worst_case: tuple = ()

    def __add__(self, other):
        worse = max(self, other, key=lambda tally: tally.worst)
        counts = self.cases + other.cases, self.failures + other.failures
        return Tally(*counts, worse.worst, worse.worst_case)


class Cases:
    """Random standard laws in S0 or S1, with a row of `width` values for each."""

    def __init__(self, seed, count, width, least=0.1):
        self.rng = np.random.default_rng([seed, count, width])
        self.parameterization = ("S0", "S1")[seed % 2]
        self.alpha, self.beta = random_shapes(self.rng, count, least)
        self.x = random_points(self.rng, self.alpha, self.beta, width, self.parameterization)
        self.exact = ManyLaws(self.alpha, self.beta, self.parameterization, use_table=False)

    def each_law(self, function, values):
        shapes = map(Shape.of, self.alpha.tolist(), self.beta.tolist())
        return np.array([function(shape, row) for shape, row in zip(shapes, values, strict=True)])

    def alone(self, routes, values, few=FEW):
        def in_pieces(shape, row):
            pieces = np.array_split(row, -(-row.size // few))
            return np.concatenate([routes.single(shape, piece) for piece in pieces])

        return self.each_law(in_pieces, values)

    def in_long_array(self, routes, values):
        copies = max(COPIES, 2 * FEW // values.shape[1])
        return self.each_law(
            lambda shape, row: routes.single(shape, np.tile(row, copies))[: row.size], values
        )

    def in_batch(self, routes, values):
        """All cases in one call, in a random order, so that neighbours are unlike."""
        order = self.rng.permutation(values.size)
        laws = (np.repeat(part, values.shape[1])[order] for part in (self.alpha, self.beta))
        found = routes.batched(values.ravel()[order], *laws)[np.argsort(order)]
        return found.reshape(values.shape + routes.trailing)

    def from_table(self, routes, values):
        return routes.table(values, self.alpha, self.beta)

    def tally(self, subject, values, want, found):
        """A `Tally` for each of the routes in `found`."""
        exact, rough = TOLERANCES[subject]
        exact = np.where(self.alpha < SMALL_ALPHA, max(exact, SMALL_ALPHA_TOLERANCE), exact)
        out = {}
        for route, got in found.items():
            error = mixed_error(got, want).reshape(*values.shape, -1).max(axis=-1)
            answered = ~np.isnan(got).reshape(*values.shape, -1).any(axis=-1)
            error = np.where(answered, np.nan_to_num(error, nan=np.inf), 0)
            error /= rough if "table" in route else exact[:, None]
            law, column = np.unravel_index(error.argmax(), error.shape)
            case = [float(part) for part in (self.alpha[law], self.beta[law], values[law, column])]
            counts = int(answered.sum()), int((error > 1).sum())
            out[subject, route] = Tally(*counts, error.max(), (*case, self.parameterization))
        return out

    def common_routes(self, routes, values):
        return {
            "batched": self.in_batch(routes, values),
            "long array": self.in_long_array(routes, values),
            "table": self.from_table(routes, values),
        }

    def by_zolotarev(self, density, count=12):
        """The first points of each law, by the one formula that holds in body and tails alike."""

        def evaluate(shape, row):
            out = np.full(row.size, np.nan)
            at = self.exact.to_frame(shape, row[:count])
            # Its exponent alpha / (alpha - 1) magnifies rounding, except in a shoulder that is
            # nearly light. Next to zeta it serves only laws whose support nearly ends there.
            z = at + shape.origin
            sound = (abs(shape.epsilon) > 0.02) | ((np.abs(z) < 6) & (abs(shape.beta) > 0.9))
            sound &= (shape.alpha < 1 and abs(shape.zeta) < 6.1) | (np.abs(z - shape.zeta) > 1e-3)
            if shape.alpha < 2:
                out[:count][sound] = _zolotarev.evaluate(shape, at[sound], density)
            return out

        return self.each_law(evaluate, self.x)


def _as_compared(values, density):
    return values if density else np.stack([log_expit(values), log_expit(-values)], axis=-1)


def compare_values(seed, count, width):
    """The density and both tails, by every route."""
    cases, out = Cases(seed, count, width), {}
    for subject, density in ("density", True), ("tails", False):
        routes = cases.exact.value_routes(density)
        found = cases.common_routes(routes, cases.x)
        found["Zolotarev"] = cases.by_zolotarev(density)
        found = {route: _as_compared(got, density) for route, got in found.items()}
        want = _as_compared(cases.alone(routes, cases.x), density)
        assert not np.isnan(want).any()
        out |= cases.tally(subject, cases.x, want, found)
    return out


def compare_distinct_laws(seed, count):
    """A law for each point: the batch against the table, and against its own halves."""
    cases, out = Cases(seed, count, 1, least=0.7), {}
    for subject, density in ("density", True), ("tails", False):
        routes = cases.exact.value_routes(density)
        want = cases.in_batch(routes, cases.x)
        # Sorted laws, in short batches, have the most alike neighbours that they can have.
        split = np.empty_like(want)
        for rows in np.array_split(np.argsort(cases.alpha), max(count // 2000, 2)):
            split[rows, 0] = routes.batched(cases.x[rows, 0], cases.alpha[rows], cases.beta[rows])
        found = {"other batches": split, "table, a law a point": cases.from_table(routes, cases.x)}
        found = {
            route: _as_compared(np.where(np.isnan(want), np.nan, got), density)
            for route, got in found.items()
        }
        out |= cases.tally(subject, cases.x, _as_compared(want, density), found)
    return out


def compare_derived(seed, count, width):
    """Quantiles, shortfalls and gradients, by every route."""
    cases = Cases(seed, count, width)
    # Log odds down to probabilities of 1e-12.
    odds = (4 * cases.rng.standard_t(3, cases.x.shape)).clip(-27.6, 27.6)
    routes = cases.exact.quantile_routes()
    quantiles = cases.alone(routes, odds)
    assert not np.isnan(quantiles).any()
    out = cases.tally("quantiles", odds, quantiles, cases.common_routes(routes, odds))

    # The expected shortfall is the mean distance below a quantile of the left half, less it.
    ends = cases.alone(routes, -np.abs(odds))
    routes = cases.exact.shortfall_routes()
    found = {
        "batched": cases.in_batch(routes, ends) - ends,
        "table": cases.from_table(routes, ends) - ends,
    }
    out |= cases.tally("shortfall", ends, cases.alone(routes, ends) - ends, found)

    routes = cases.exact.gradient_routes()
    found = cases.common_routes(routes, cases.x)
    by_differences = partial(gradient_by_differences, in_s1=cases.exact.in_s1)
    found["differences"] = cases.each_law(by_differences, cases.x)
    # They lose digits where the log density is huge, and where the shift of S1 swells their noise.
    deep = cases.alone(cases.exact.value_routes(density=True), cases.x) < -1e4
    beside_pole = cases.exact.in_s1 & (np.abs(cases.alpha - 1) < 1e-3)
    # Their steps are also too long for the sharpest peaks, at the edge of a support.
    too_sharp = (cases.alpha < 0.3) & (np.abs(cases.beta) > 0.99)
    found["differences"][deep | (beside_pole | too_sharp)[:, None]] = np.nan
    want = cases.alone(routes, cases.x)
    if cases.exact.in_s1:  # the stated allowance beside the pole
        tan = np.abs(frame_shift(cases.alpha, 1.0))
        slack = 1e-14 * np.column_stack([np.abs(cases.beta) * tan**2, tan, 0 * tan])[:, None]
        found = {key: np.where(abs(got - want) < slack, want, got) for key, got in found.items()}
    return out | cases.tally("gradient", cases.x, want, found)


def merged(results):
    total = {}
    for result in results:
        for key, tally in result.items():
            total[key] = total.get(key, Tally()) + tally
    return total
