"""The ticks of the axes that turn logarithmic in the tails."""

from itertools import combinations

import matplotlib.pyplot as plt
import pytest

from skstable import MaximumLikelihood, Stable, plotting


@pytest.mark.parametrize(
    "law", [Stable(0.3), Stable(0.7, 1, 1e4, 1e6), Stable(1.1, 0, 1e-5)], ids=repr
)
@pytest.mark.parametrize("width", [3, 6.4])
def test_labels_do_not_overlap(law, width):
    x, (figure, ax) = law.rvs(2000, 0), plt.subplots(figsize=(width, 3))
    plotting.QQDisplay.from_estimator(MaximumLikelihood().fit(x), x, ax=ax)
    figure.canvas.draw()
    for labels in ax.get_xticklabels(), ax.get_yticklabels():
        boxes = [label.get_window_extent() for label in labels]
        assert len(boxes) >= 2
        assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
