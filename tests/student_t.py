"""Student's t as a family: the whole of what a new law needs, to be fitted in any model."""

import numpy as np
from scipy import special, stats

from skstable import SkewedT
from skstable._fitting.families import Family, LawFit
from skstable._fitting.families._terms import Tail, Terms
from skstable._fitting.search import Variable
from skstable._numerics.laws import unchecked_law
from skstable._numerics.table import with_scale_and_location
from skstable._utils import Parameter


class StudentTerms(Terms):
    def __init__(self, df):
        self.df = df

    def density(self, z, *, exact):
        df, total = self.df, self.df + z * z
        halves = np.array([df + 1, df]) / 2
        by_df = -np.diff(special.digamma(halves))[0] / 2 - np.log(total / df) / 2
        by_df += (z * z - 1) / (2 * total)
        by_df_twice = -np.diff(special.polygamma(1, halves))[0] / 4
        by_df_twice += z * z / (2 * df * total) - (z * z - 1) / (2 * total**2)
        across = z * (1 - z * z) / total**2
        first = np.array([by_df, -(df + 1) * z / total])
        second = np.array([[by_df_twice, across], [across, (df + 1) * (z * z - df) / total**2]])
        return with_scale_and_location(stats.t.logpdf(z, df), first, second, z)

    def tail(self, z, *, exact):
        step = 1e-4 * self.df  # the derivatives by df are differences
        below, log, above = (stats.t.logsf(abs(z), self.df + k * step) for k in (-1, 0, 1))
        by_df, by_df_twice = (above - below) / (2 * step), (above - 2 * log + below) / step**2
        density = self.density(z, exact=True)
        slope = np.where(z < 0, 1, -1) * np.exp(density.value - log)
        across = slope * (density.gradient[0] - by_df)
        bend = -slope * (density.gradient[-1] + slope)
        second = np.array([[by_df_twice, across], [across, bend]])
        terms = with_scale_and_location(log, np.array([by_df, slope]), second, z, density=False)
        return Tail(terms, z < 0)


class StudentFamily(Family):
    variables = (Variable(Parameter("df", 0), step=2.0, searched=(0.3, 200)),)

    def start(self, residuals, lower):
        low, median, high = residuals.quantiles(np.array([0.25, 0.5, 0.75]))[0]
        return LawFit(self.with_known([4.0]), (high - low) / 1.5, median)

    def terms(self, shape, low, high):
        return StudentTerms(shape[0])

    def information(self, shape, n):
        (df,) = shape
        of_df = np.diff(special.polygamma(1, [(df + 1) / 2, df / 2]))[0] / 4
        of_df -= (df + 5) / (2 * df * (df + 1) * (df + 3))
        across = -2 / ((df + 1) * (df + 3))
        of_scale, of_loc = 2 * df / (df + 3), (df + 1) / (df + 3)
        return np.array([[of_df, across, 0], [across, of_scale, 0], [0, 0, of_loc]])

    def law(self, parameters, scale, loc):
        return unchecked_law(SkewedT, df=parameters[0], gamma=1, scale=scale, loc=loc)
