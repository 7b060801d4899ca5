"""
The tails of a network while it trains
======================================

A small network learns to read digits. Between epochs we measure the tail of the noise in its
gradients, and that of the spectrum of its first layer.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import softmax
from sklearn.datasets import load_digits

from skstable import Hill, TailIndexFeatures
from skstable.stats import block_sum_index

X, y = load_digits(return_X_y=True)
X = (X - X.mean(axis=0)) / 8
rng = np.random.default_rng(0)
weights = [rng.normal(size=(m, n)) / np.sqrt(m) for m, n in [(64, 96), (96, 10)]]


def forward(inputs):
    hidden = np.maximum(inputs @ weights[0], 0)
    return hidden, softmax(hidden @ weights[1], axis=1)


def gradients(rows):
    """Those of the mean cross-entropy of a minibatch, for each layer."""
    hidden, probabilities = forward(X[rows])
    error = (probabilities - np.eye(10)[y[rows]]) / len(rows)
    return X[rows].T @ (error @ weights[1].T * (hidden > 0)), hidden.T @ error


def minibatches():
    return np.array_split(rng.permutation(len(X)), len(X) // 8)


# %%
# For the noise, hold the weights still and give `~skstable.stats.block_sum_index` a row for each
# minibatch: here, the gradient of the last layer. A PyTorch tensor would do as well. For the
# spectrum, keep the squared singular values.
epochs, noise, spectra = [0, 1, 2, 4, 8, 16, 32], [], []
for epoch in range(epochs[-1] + 1):
    if epoch in epochs:
        draws = [gradients(rows)[1] for rows in minibatches()]
        noise.append(block_sum_index(draws, random_state=0))
        spectra.append(np.linalg.svd(weights[0], compute_uv=False) ** 2)
    for rows in minibatches():
        for layer, gradient in zip(weights, gradients(rows), strict=True):
            layer -= 0.1 * gradient

spectrum = TailIndexFeatures(Hill(k=12, center=0), features=["tail_index"]).fit_transform(spectra)[
    :, 0
]
print(f"accuracy in training: {np.mean(forward(X)[1].argmax(axis=1) == y):.0%}")
print(f"index of the gradient noise: from {noise[0]:.1f} to {noise[-1]:.1f}")
print(f"index of the spectrum: from {spectrum[0]:.1f} to {spectrum[-1]:.1f}")

# %%
# Both indices fall. Once most digits are learnt, a few hard ones make most of the gradient; and a
# few directions of the weights outgrow the rest. These gradients are bounded and the spectrum has
# only 64 values, so read the indices as summaries of shape, and not as proof of a power law.
_, axes = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
for ax, index, title in zip(axes, (noise, spectrum), ("gradient noise", "spectrum"), strict=True):
    ax.plot(epochs, index, "o-")
    ax.set(xlabel="epoch", ylabel="tail index", title=title)
plt.show()
