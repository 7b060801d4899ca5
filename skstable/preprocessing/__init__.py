"""Transformers that are built on any of the estimators of stable laws.

Three transformers learn a law for each column: `StableScaler` (in `_scaler`),
`StableQuantileTransformer` (in `_quantile`) and `StableSampler` (in `_sampler`). The last takes its
random numbers from `_row_keys`.

Two transformers output fitted parameters as features. `TailIndexFeatures` (in `_features`) fits
whole series, after an optional filter from `_prefilter`. `RollingTailFeatures` (in `_rolling`) fits
moving windows: `_window_rule` defines the windows, `_past` keeps the rows seen in `fit`, and
`_schedule` lists the windows to fit and places their results.

`_base` holds the base classes of both groups, and `_fallback` that of the two scalers, which can
take a column that has no sound stable fit.
"""

from skstable.preprocessing._features import TailIndexFeatures
from skstable.preprocessing._quantile import StableQuantileTransformer
from skstable.preprocessing._rolling import RollingTailFeatures
from skstable.preprocessing._sampler import StableSampler
from skstable.preprocessing._scaler import StableScaler

__all__ = [
    "RollingTailFeatures",
    "StableQuantileTransformer",
    "StableSampler",
    "StableScaler",
    "TailIndexFeatures",
]
