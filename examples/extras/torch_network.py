"""A small network that predicts the tail index and the scale. It needs the ``torch`` extra."""

import torch

from skstable.interop import TorchStable

torch.manual_seed(0)
x = 2 * torch.rand(4000, 1) - 1
true_alpha, true_scale = 1.4 + 0.4 * x[:, 0], 0.5 + x[:, 0] ** 2
y = TorchStable(true_alpha, 0.0, true_scale, 0.0).sample()

network = torch.nn.Sequential(torch.nn.Linear(1, 16), torch.nn.Tanh(), torch.nn.Linear(16, 2))


def predict(inputs):
    for_alpha, log_scale = network(inputs).unbind(-1)
    alpha = 0.8 + 1.2 * torch.sigmoid(for_alpha)
    return TorchStable(alpha, 0.0, log_scale.exp(), 0.0, method="table")


optimiser = torch.optim.Adam(network.parameters(), lr=0.03)
for _ in range(200):
    optimiser.zero_grad()
    loss = -predict(x).log_prob(y).mean()
    loss.backward()
    optimiser.step()

with torch.no_grad():
    law = predict(x)
alpha_error = (law.alpha - true_alpha).abs().mean()
scale_error = (law.scale / true_scale - 1).abs().mean()
print(f"mean error of alpha {alpha_error:.3f}, and of the scale {scale_error:.1%}")
