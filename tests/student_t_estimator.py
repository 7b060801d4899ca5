"""A maximum-likelihood estimator of Student's t, made from its family alone."""

from student_t import StudentFamily

from skstable.estimators._shared import FamilyLikelihood


class StudentLikelihood(FamilyLikelihood):
    _family = StudentFamily

    def __init__(
        self,
        *,
        df=None,
        scale=None,
        loc=None,
        max_iter=100,
        tol=1e-5,
        resolution=None,
        limits=None,
        nan_policy="raise",
        on_error="raise",
        n_jobs=None,
    ):
        self.df, self.scale, self.loc = df, scale, loc
        self.max_iter, self.tol = max_iter, tol
        self.resolution, self.limits = resolution, limits
        self.nan_policy, self.on_error, self.n_jobs = nan_policy, on_error, n_jobs
