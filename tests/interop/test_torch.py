"""`TorchStable`. torch is not in the ``test`` extra, so ``.ci/install`` runs these."""

import copy
import pickle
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
    torch.testing.assert_close(ours.icdf(0.75), torch.tensor([3.0, 4]))
    assert ours.expand((3, 2)).log_prob(torch.tensor(0.0)).shape == (3, 2)


def test_draws_follow_the_seed_and_the_law():
    law = TorchStable(torch.tensor([0.8, 1.7]), 0.5)
    torch.manual_seed(0)
    draws = law.sample((2000,))
    torch.manual_seed(0)
    assert torch.equal(draws, law.sample((2000,)))
    assert stats.kstest(draws[:, 1], Stable(1.7, 0.5).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("alpha", "beta"), [(0.1, 0.5), (0.4, 1), (1, -0.8), (1 + 1e-12, 1), (1.5, -1), (2, 0.5)]
)
def test_draws_in_blocks_follow_the_law(alpha, beta):
    torch.manual_seed(0)
    law = TorchStable(torch.tensor([alpha, 1.3], dtype=torch.float64), beta, 2.0, 1.0)
    draws = law.rsample((20_000,))
    assert stats.kstest(draws[:, 0], Stable(alpha, beta, 2, 1).cdf).pvalue > 1e-3
    assert law.log_prob(draws).isfinite().all()


def test_draws_and_moments_stay_on_the_device():
    law = TorchStable(torch.full((3,), 1.5, device="meta"), 0.2, validate_args=False)
    for found in (law.rsample((2,)), law.sample((2,)), law.mean, law.variance):
        assert (found.device.type, found.dtype) == ("meta", torch.float32)
    with pytest.raises(ValueError, match="CPU"):
        law.log_prob(law.sample())


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32, torch.float64])
def test_types_shapes_and_summaries_are_torchs_own(dtype):
    scale, x = torch.tensor([2.0, 3], dtype=dtype), torch.tensor([[0.25], [0.75]], dtype=dtype)
    pairs = (
        (TorchStable(1, 0, scale, 1), torch.distributions.Cauchy(1, scale.double())),
        (TorchStable(2, 0, scale, 1), torch.distributions.Normal(1, 2**0.5 * scale.double())),
    )

    def results(law, x):
        functions = law.log_prob(x), law.cdf(x), law.icdf(x)
        return *functions, law.entropy(), law.mean, law.mode, law.variance, law.stddev

    for ours, theirs in pairs:
        want = tuple(part.to(dtype) for part in results(theirs, x.double()))
        torch.testing.assert_close(results(ours, x), want, equal_nan=True)
        assert (ours.sample((3,)).dtype, ours.sample((0, 3)).shape) == (dtype, (0, 3, 2))
    assert TorchStable(torch.tensor(0.1, dtype=dtype)).log_prob(x).isfinite().all()


def test_a_law_follows_its_parameters_and_can_be_copied():
    loc, x = torch.nn.Parameter(torch.tensor(0.0)), torch.tensor(1.0)
    law = TorchStable(1.5, 0.2, 1.0, loc, method="table")
    with torch.no_grad():
        loc += 1
    want = TorchStable(1.5, 0.2, 1.0, 1.0, method="table").log_prob(x)
    for each in (law, copy.deepcopy(law), pickle.loads(pickle.dumps(law))):
        assert each.log_prob(x) == want


def test_expand_keeps_a_subclass():
    class Named(TorchStable):
        def __init__(self, name):
            super().__init__(1.5, method="table", validate_args=False)
            self.name = name

    law = Named("noise").expand((2, 3))
    assert (type(law), law.name, law.method) == (Named, "noise", "table")
    assert law.log_prob(torch.tensor(float("nan"))).shape == law.batch_shape == (2, 3)


def test_bad_parameters_are_refused():
    with pytest.raises(ValueError, match="alpha"):
        TorchStable(2.5)
    for function in (TorchStable(1.5).log_prob, TorchStable(1.5).cdf):
        with pytest.raises(ValueError, match="support"):
            function(torch.tensor(float("nan")))


def test_the_example_learns_alpha_and_scale():
    found = runpy.run_path(str(ROOT / "examples" / "extras" / "torch_network.py"))
    assert found["alpha_error"] < 0.1


@pytest.mark.parametrize("name", ["log_prob", "cdf", "icdf"])
def test_tracing_is_refused_and_not_recorded_as_a_constant(name):
    from torch.fx.experimental.proxy_tensor import make_fx

    method = getattr(TorchStable(1.5, 0.0, validate_args=False), name)
    with pytest.raises(RuntimeError, match="as a constant"):
        make_fx(lambda value: method(value))(torch.tensor(0.5))
