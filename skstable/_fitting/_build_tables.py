"""Rebuild the shipped tables: ``python -m skstable._fitting._build_tables``."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from skstable._fitting.stable_search import DEFAULT_LEVELS, build_quantile_table
from skstable._numerics.table import BANDS, build_band, measure_errors, table_name


def main() -> None:
    """Overwrite the density table, its measured errors and McCulloch's quantile table."""
    package = Path(__file__).parents[1]
    parts = list(product(range(len(BANDS)), (True, False)))
    factors: dict[str, Any] = {}
    for index, density in parts:
        name = table_name(index, density)
        factors[f"{name}_series"], factors[f"{name}_basis"] = build_band(BANDS[index], density)
    np.savez(package / "_numerics" / "table" / "density_table.npz", **factors)
    errors: dict[str, Any] = {table_name(*part): measure_errors(*part) for part in parts}
    np.savez(package / "_numerics" / "table" / "table_errors.npz", **errors)
    table = build_quantile_table(*DEFAULT_LEVELS, symmetric=False)
    np.savez(package / "_fitting" / "stable_search" / "mcculloch.npz", table=table)


if __name__ == "__main__":
    main()
