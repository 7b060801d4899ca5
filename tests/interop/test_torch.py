"""`TorchStable`. torch is not in the ``test`` extra, so ``.ci/install`` runs these."""

import runpy

import pytest
from scipy import stats
from support import ROOT

import skstable.interop
from skstable import Stable

torch = pytest.importorskip("torch")
TorchStable = skstable.interop.TorchStable


@pytest.mark.parametrize("method", ["auto", "table"])
def test_gradcheck_in_all_five_arguments(method):
    values = [[-30.0], [0.2], [2.5]], [0.55, 1.0, 1.3, 1.95], [0.3, -0.6, 0.9, 0.0], 1.7, [0.4]
    inputs = [torch.tensor(value, dtype=torch.float64, requires_grad=True) for value in values]
    assert torch.autograd.gradcheck(
        lambda x, *parameters: TorchStable(*parameters, method=method).log_prob(x), inputs
    )


def test_the_cauchy_law_is_torchs_own():
    ours, theirs = (
        TorchStable(1, 0, torch.tensor([2, 3]), 1),
        torch.distributions.Cauchy(1, torch.tensor([2.0, 3])),
    )
    x = torch.tensor([[0.1], [0.7]])
    for name in ("log_prob", "cdf", "icdf"):
        torch.testing.assert_close(getattr(ours, name)(x), getattr(theirs, name)(x))
    assert ours.expand((3, 2)).log_prob(torch.tensor(0.0)).shape == (3, 2)


def test_draws_follow_the_seed_and_the_law():
    law = TorchStable(torch.tensor([0.8, 1.7]), 0.5)
    torch.manual_seed(0)
    draws = law.sample((2000,))
    torch.manual_seed(0)
    assert torch.equal(draws, law.sample((2000,)))
    assert stats.kstest(draws[:, 1], Stable(1.7, 0.5).cdf).pvalue > 1e-3


def test_bad_parameters_are_refused():
    with pytest.raises(ValueError, match="alpha"):
        TorchStable(2.5)


def test_the_example_learns_alpha_and_scale():
    found = runpy.run_path(str(ROOT / "examples" / "extras" / "torch_network.py"))
    assert found["alpha_error"] < 0.1
