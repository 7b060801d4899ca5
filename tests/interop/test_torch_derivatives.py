"""The derivatives of `TorchStable`: true where they are supplied, and an error where not."""

import math

import pytest

import skstable.interop

torch = pytest.importorskip("torch")
TorchStable, func = skstable.interop.TorchStable, torch.func
METHODS = pytest.mark.parametrize("method", ["auto", "table"])
FUNCTIONS = pytest.mark.parametrize("name", ["log_prob", "cdf", "icdf"])


def leaves(*values, dtype=torch.float64):
    return [torch.tensor(value, dtype=dtype, requires_grad=True) for value in values]


def of_vector(name):
    return lambda point: getattr(TorchStable(*point[1:]), name)(point[0])


POINT = torch.tensor([0.3, 1.4, 0.2, 1.7, -0.4], dtype=torch.float64)


@METHODS
@FUNCTIONS
def test_two_orders_in_all_five_arguments(name, method):
    values = [0.02, 0.4, 0.9] if name == "icdf" else [-30.0, 0.2, 2.5]
    inputs = leaves(values, [0.55, 1.0, 1.95], [0.3, -0.6, 0.9], 1.7, [0.4])

    def call(x, *parameters):
        return getattr(TorchStable(*parameters, method=method), name)(x)

    assert torch.autograd.gradcheck(call, inputs, check_forward_ad=True, fast_mode=True)
    assert torch.autograd.gradgradcheck(call, inputs, check_fwd_over_rev=True, fast_mode=True)


def test_summaries():
    inputs = leaves([1.01, 1.6], [0.3, -0.9], 1.7, [0.4])
    assert torch.autograd.gradcheck(lambda *law: TorchStable(*law).mean, inputs)
    assert torch.autograd.gradgradcheck(lambda *law: TorchStable(*law).mean, inputs)
    inputs = leaves([0.5, 1.6], [0.3, -0.9], 1.7, [0.4])
    assert torch.autograd.gradcheck(lambda *law: TorchStable(*law).mode, inputs)


@pytest.mark.parametrize(
    ("alpha", "peer", "stretch"),
    [(1.0, torch.distributions.Cauchy, 1), (2.0, torch.distributions.Normal, math.sqrt(2))],
)
@FUNCTIONS
def test_torchs_own_laws_to_second_order(name, alpha, peer, stretch):
    def ours(point):
        return getattr(TorchStable(alpha, 0.0, point[1], point[2]), name)(point[0])

    def theirs(point):
        return getattr(peer(point[2], stretch * point[1]), name)(point[0])

    for x in [1e-4, 0.5, 0.8] if name == "icdf" else [-300.0, 0.4, 2.0, 15.0]:
        point = torch.tensor([x, 1.3, 0.4], dtype=torch.float64)
        for transform in (lambda f: f, func.grad, func.hessian):
            torch.testing.assert_close(transform(ours)(point), transform(theirs)(point))


def test_the_edge_of_a_support_moves_with_alpha():
    q = torch.tensor(0.0, dtype=torch.float64)
    assert torch.autograd.gradcheck(lambda alpha: TorchStable(alpha, 1).icdf(q), leaves(0.6))


def test_a_censored_loss():
    (loc,) = leaves(0.0)
    law = TorchStable(2.0, 0.0, 0.5**0.5, loc)
    (law.log_prob(torch.tensor(0.5)) + (1 - law.cdf(torch.tensor(1.0))).log()).backward()
    assert loc.grad.item() == pytest.approx(2.025135, abs=1e-6)


@pytest.mark.parametrize("outer", [func.jacrev, func.jacfwd])
@pytest.mark.parametrize("inner", [func.jacrev, func.jacfwd])
def test_every_nesting_gives_the_hessian_and_then_raises(inner, outer):
    call = of_vector("log_prob")
    want = torch.autograd.functional.hessian(call, POINT)
    torch.testing.assert_close(outer(inner(call))(POINT), want)
    for third in (func.jacrev, func.jacfwd):
        with pytest.raises(NotImplementedError, match="order 3"):
            third(outer(inner(call)))(POINT)


@FUNCTIONS
def test_products_with_the_hessian_and_the_third_order(name):
    call, functional = of_vector(name), torch.autograd.functional
    _, product = functional.hvp(call, POINT, POINT)
    torch.testing.assert_close(product, functional.hessian(call, POINT) @ POINT)
    point = POINT.clone().requires_grad_()
    with pytest.raises(NotImplementedError, match="order 3"):
        functional.hessian(call, point, create_graph=True).sum().backward()


def test_summaries_refuse_the_orders_that_they_lack():
    alpha = POINT[1]
    with pytest.raises(NotImplementedError, match="entropy"):
        func.grad(lambda a: TorchStable(a, 0.5).entropy())(alpha)
    with pytest.raises(NotImplementedError, match="mode"):
        func.hessian(lambda a: TorchStable(a, 0.5).mode)(alpha)


@FUNCTIONS
def test_vmap_is_a_loop(name):
    def call(alpha, x):
        return getattr(TorchStable(alpha, 0.3), name)(x).sum()

    alphas, x = torch.tensor([0.6, 1.0, 1.7]), torch.linspace(0.1, 0.9, 6).reshape(2, 3)
    for each in (call, func.grad(call)):
        want = torch.stack([each(alpha, x) for alpha in alphas])
        torch.testing.assert_close(func.vmap(each, (0, None))(alphas, x), want)
        want = torch.stack([each(alphas[0], column) for column in x.T])
        torch.testing.assert_close(func.vmap(each, (None, 1))(alphas[0], x), want)


@pytest.mark.parametrize(
    ("dtype", "method"),
    [(torch.bfloat16, "auto"), (torch.float32, "table"), (torch.float64, "table")],
)
@pytest.mark.parametrize("links", [(40, 0), (40, 40), (0, 40), (-0.3, -40), (-800, 0), (-800, 40)])
def test_saturated_links_have_finite_derivatives(links, dtype, method):
    (u,) = leaves([*links, 0.0, 0.0], dtype=dtype)
    alpha = (0.1 + 1.9 * u[0].sigmoid()).clamp(max=2)
    law = TorchStable(alpha, u[1].tanh(), u[2].exp(), u[3], method=method)
    x = torch.tensor([-60, -25, 0.3, 25, 60], dtype=dtype)
    q = torch.tensor([0, 0.01, 0.5, 1], dtype=dtype)
    torch.manual_seed(0)
    for values in (law.log_prob(x), law.cdf(x), law.icdf(q), law.rsample((500,)).asinh()):
        (gradient,) = torch.autograd.grad(values.sum(), u, create_graph=True)
        assert gradient.isfinite().all()
    (gradient,) = torch.autograd.grad(law.log_prob(x).sum(), u, create_graph=True)
    assert torch.autograd.grad(gradient.sum(), u)[0].isfinite().all()


@pytest.mark.parametrize("name", ["log_prob", "cdf"])
def test_masked_values_have_no_pull(name):
    def gradient(*values):
        inputs = leaves(0.6, 1.0, 1.3, 0.1)
        law = TorchStable(*inputs, validate_args=False)
        return torch.autograd.grad(getattr(law, name)(torch.tensor(values))[0], inputs)

    torch.testing.assert_close(gradient(0.5, -9, math.inf, math.nan), gradient(0.5))


@pytest.mark.parametrize("alpha", [0.3, 1 - 1e-7, 1.0, 1.001, 1.9])
def test_draws_have_two_orders(alpha):
    def draw(*parameters):
        torch.manual_seed(0)
        return TorchStable(*parameters).rsample((4,))

    inputs = leaves(alpha, 0.7, 1.3, 0.2)
    assert torch.autograd.gradcheck(draw, inputs)
    assert torch.autograd.gradgradcheck(draw, inputs)


def test_draws_are_smooth_through_one_in_single_precision():
    def draw(alpha):
        torch.manual_seed(0)
        return TorchStable(alpha, 0.8).rsample((1000,))

    at_one, *beside = (
        func.jvp(draw, (torch.tensor(alpha),), (torch.tensor(1.0),))
        for alpha in (1.0, 1 - 6e-8, 1 + 1.2e-7)
    )
    for found in beside:
        torch.testing.assert_close(found, at_one, rtol=1e-5, atol=1e-5)
