"""`TorchStable` beside torch's own laws, in float32 on one thread."""

from functools import partial

import torch
from harness import duration, fastest, ratio, run, table
from torch.distributions import Cauchy

from skstable.interop import TorchStable


def differentiate(law, name, x, parameter, order):
    found = getattr(law, name)(x)
    for remaining in reversed(range(order)):
        (found,) = torch.autograd.grad(found.sum(), parameter, create_graph=remaining > 0)


def torch_speed():
    torch.set_num_threads(1)
    torch.manual_seed(0)
    rows = []

    def compare(work, ours, theirs):
        mine, other = fastest(ours, theirs, rounds=3)
        rows.append([work, duration(mine), ratio(mine / other)])

    def laws(count, method="auto"):
        alpha, beta = 0.8 + 1.2 * torch.rand(count), 2 * torch.rand(count) - 1
        loc = torch.zeros(count, requires_grad=True)
        return TorchStable(alpha, beta, 1.0, loc, method=method), Cauchy(loc, 1.0)

    compare(
        "``rsample``, 1e6 draws of one law", *(partial(law.rsample, (10**6,)) for law in laws(1))
    )
    compare("``rsample``, 1e6 laws", *(law.rsample for law in laws(10**6)))
    for method, word in ("table", "table"), ("auto", "exact"):
        pair = laws(10_000, method)
        x = pair[0].sample()
        for name, order in ("log_prob", 1), ("log_prob", 2), ("cdf", 1):
            calls = (partial(differentiate, law, name, x, law.loc, order) for law in pair)
            compare(f"``{name}`` to order {order}, {word}, 1e4 laws", *calls)
    return table(["work", "ours", "in units of ``Cauchy``"], rows)


SECTIONS = (torch_speed,)

if __name__ == "__main__":
    run(*SECTIONS)
