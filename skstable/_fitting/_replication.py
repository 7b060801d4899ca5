"""What bootstraps and studies share. They hold a bounded batch of samples at a time."""

from skstable._utils import Count, check_count

_MAX_REPLICATIONS = 10**6
# Values in all the samples of one simulation: an hour of likelihood fits.
_MAX_VALUES = 10**10
# Values in a batch, which is one wide fit: 64 MB.
_BATCH_VALUES = 1 << 23


def batch_sizes(name: str, n_replications: Count, n: int) -> list[int]:
    """Numbers of samples of `n` values that add up to `n_replications`, which is called `name`."""
    check_count(name, n_replications, 2, _MAX_REPLICATIONS)
    n_replications = int(n_replications)
    if n_replications * int(n) > _MAX_VALUES:
        raise ValueError(f"{name} times the sample size is limited to {_MAX_VALUES:.0e}.")
    height = max(_BATCH_VALUES // n, 1)
    return [min(height, n_replications - done) for done in range(0, n_replications, height)]
