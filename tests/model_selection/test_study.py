"""Simulation studies."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from support import estimates

import skstable as sk
from skstable import MaximumLikelihood, McCulloch
from skstable.model_selection import (
    simulation_study,
)


def test_study_agrees_with_a_loop_over_its_samples():
    seen = []

    def spoil_the_first(samples, rng):
        samples[0] = 0
        seen.append(samples)
        return samples

    method = McCulloch(parameterization="S1")
    study, raw = simulation_study(
        method,
        return_estimates=True,
        beta=0.5,
        n_samples=200,
        n_replications=41,
        corrupt=spoil_the_first,
        level=0.8,
    )
    fits = [clone(method).fit(sample) for sample in seen[0][1:]]
    truth = np.array([1.5, 0.5, 1, 0.5])
    errors, bounds = (
        np.array([estimates(fit) for fit in fits]) - truth,
        [f.conf_int(0.8) for f in fits],
    )
    assert_allclose(study["bias"], errors.mean(axis=0))
    assert_allclose(study["std"], errors.std(axis=0, ddof=1))
    assert_allclose(study["mse"], np.mean(errors**2, axis=0))
    assert_allclose(study["mse_error"], stats.sem(errors**2))
    assert_allclose(
        study["coverage"], np.mean([(b[:, 0] <= truth) & (truth <= b[:, 1]) for b in bounds], 0)
    )
    assert_allclose(raw.T, [np.full(4, np.nan), *(errors + truth)])
    assert study["failures"].tolist() == [1] * 4


def test_study_reports_the_published_bound_and_the_likelihood_reaches_it():
    study = simulation_study(MaximumLikelihood(), n_replications=300, random_state=0)
    assert_allclose(study["cramer_rao"], [0.00236, 0.00922, 0.00117, 0.00305], rtol=5e-3)
    assert (np.abs(study["mse"] - study["cramer_rao"]) < 4 * study["mse_error"]).all()


def test_study_is_reproducible_whatever_n_jobs(capsys):
    methods = [McCulloch(), sk.IndirectInference(binding="simulated", n_simulations=2, beta=0)]
    options = {"alpha": [1.2, 2], "n_samples": 3000, "n_replications": 50, "random_state": 1}
    one = simulation_study(methods, **options, progress=False)
    assert not capsys.readouterr().err
    two = simulation_study(methods, **options, n_jobs=2, progress=True)
    assert "100%" in capsys.readouterr().err
    assert len(one["mse"]) == 2 * (4 + 3)
    assert_allclose(one["mse"], two["mse"], rtol=1e-9)
