"""SciPy's two kinds of law, each with the methods that the other laws of a comparison have."""

from typing import Any

import numpy as np
from scipy import stats


class FrozenLaw(type(stats.norm())):  # type: ignore[misc]
    """A frozen distribution of SciPy that can also become one of its random variables."""

    def sf(self, x: Any) -> Any:
        # With one set of shapes, ``norminvgauss.sf`` repeats its first result if any x is infinite.
        return self.dist.sf(*np.broadcast_arrays(x, *self.args), **self.kwds)

    def logsf(self, x: Any) -> Any:
        return self.dist.logsf(*np.broadcast_arrays(x, *self.args), **self.kwds)

    def to_random_variable(self) -> Any:
        """Return this law as a SciPy random variable. This needs SciPy 1.15 or later."""
        names = [*(self.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        shapes = dict(zip(names, self.args, strict=False)) | self.kwds
        loc, scale = shapes.pop("loc", 0), shapes.pop("scale", 1)
        return stats.make_distribution(self.dist)(**shapes) * scale + loc


class VariableLaw:
    """A SciPy random `variable`, such as ``scipy.stats.Normal()``, under the older method names."""

    _NAMES = {"sf": "ccdf", "logsf": "logccdf", "ppf": "icdf", "isf": "iccdf"}  # noqa: RUF012

    def __init__(self, variable: Any) -> None:
        self.variable = variable

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "variable":
            raise AttributeError(name)
        return getattr(self.variable, self._NAMES.get(name, name))

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        rng = np.random.default_rng(random_state)
        return self.variable.sample(() if size is None else size, rng=rng)

    def to_random_variable(self) -> Any:
        return self.variable


def check_is_on_the_line(family: Any) -> None:
    """Refuse a family whose density repeats, and so does not integrate to 1."""
    if isinstance(family, type(stats.vonmises)) and np.isinf(family.a):
        raise ValueError(
            "laws must be laws on the line, but the density of scipy.stats.vonmises repeats. For "
            "one turn of it, use scipy.stats.vonmises_line."
        )
