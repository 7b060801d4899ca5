"""The scorer of a fitted tail."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import GridSearchCV
from support import our_warnings_fail  # noqa: F401

from skstable import GeneralizedPareto, Hill, McCulloch, StableFitWarning
from skstable.model_selection import StableSearchCV, default_param_grid, make_stable_scorer

SEEN, NEW = 5 + np.random.default_rng(0).standard_t(3, (2, 5000, 2)) * [1, 3]
TAIL = make_stable_scorer("tail")


@pytest.mark.parametrize(
    ("model", "measured"),
    [
        (Hill(k=0.1), lambda fit: np.abs(NEW - np.median(SEEN, axis=0))),
        (Hill(k=0.1, tail="right", center=2), lambda fit: NEW - 2),
        (Hill(k=0.1, tail="left"), lambda fit: np.median(SEEN, axis=0) - NEW),
        (GeneralizedPareto(), lambda fit: NEW),
        (GeneralizedPareto(k=0.1, tail="left"), lambda fit: -NEW),
    ],
)
def test_it_is_the_pinball_loss_of_tail_isf(model, measured):
    fit, weights = model.fit(SEEN), np.arange(5000) % 3
    losses = [
        mean_pinball_loss(
            measured(fit), fit.tail_isf(p) + 0 * NEW, alpha=1 - p, sample_weight=weights
        )
        for p in (0.05, 0.01, 0.001)
    ]
    assert_allclose(TAIL(fit, NEW, sample_weight=weights), -2 * np.mean(losses))


def test_it_is_the_default_for_tails_in_our_search():
    hill, x = Hill(tail="right", center=0), SEEN[:, 0] - 5
    theirs = GridSearchCV(hill, default_param_grid(hill), scoring=TAIL).fit(x)
    ours = StableSearchCV(hill).fit(x)
    assert_allclose(ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"])
    assert abs(ours.tail_index_ - 3) < 0.7
    assert StableSearchCV([hill, GeneralizedPareto()]).fit(x).scorer_ == TAIL
    assert StableSearchCV([hill, McCulloch()]).fit(x).scorer_ == make_stable_scorer()


def test_scores_that_cannot_choose_a_tail_say_so():
    fit = Hill().fit(SEEN)
    with pytest.warns(StableFitWarning, match=r"above 2.*make_stable_scorer\('tail'\)"):
        assert fit.score(NEW) == pytest.approx(fit.score_samples(NEW).mean())
    with pytest.warns(StableFitWarning, match="scoring='tail'"):
        StableSearchCV(Hill(), scoring="log_likelihood").fit(SEEN)
    with pytest.warns(StableFitWarning, match="differ in tail"):
        StableSearchCV([(Hill(), {"tail": ["left", "both"]})]).fit(SEEN)
    with pytest.raises(ValueError, match="is for Hill and GeneralizedPareto"):
        TAIL(McCulloch().fit(SEEN), NEW)


def test_hill_scores_a_heavy_tail_in_silence():
    x = np.random.default_rng(0).standard_cauchy(2000)
    assert np.isfinite(Hill().fit(x).score(x))
