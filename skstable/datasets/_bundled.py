"""Loaders of the data shipped with the package."""

from importlib.resources import files

import numpy as np
from sklearn.utils import Bunch

from skstable._utils import Array, require

_INDEX_CREDIT = """Daily log returns of the S&P 500 and NASDAQ Composite indices, 1999 to 2018.

The closing prices come from the arch package 8.0.0 (Kevin Sheppard, NCSA licence).
"""
_INCOME_CREDIT = """Income shares by decile in the USA and China, in 1981 and 2010.

The figures are the World Bank's, as printed in Tian (2016). The Gini index printed for China in
1981 contradicts its deciles, which give 0.29.
"""
_DELAY_CREDIT = """Departure delays in minutes of 5,000 flights that left New York City in 2013.

They are a simple random sample of the 328,521 departures in the R package nycflights13 (Hadley
Wickham, CC0), whose source is the US Bureau of Transportation Statistics.
"""


def _read_csv(name: str) -> tuple[list[str], Array]:
    """Return the header of a bundled CSV file, and its cells as a 2-D array of strings."""
    header, *rows = (files(__package__) / "data" / name).read_text(encoding="utf-8").splitlines()
    return header.split(","), np.array([row.split(",") for row in rows])


def load_flight_delays(*, as_frame: bool = False) -> Bunch:
    """Load the departure delays of 5,000 flights that left New York City in 2013.

    They are a simple random sample, in random order, of the 328,521 departures in the R package
    ``nycflights13`` (Hadley Wickham, CC0), whose source is the US Bureau of Transportation
    Statistics. Among all those flights, one in 1,000 was over 340 minutes late.

    Parameters
    ----------
    as_frame : bool, default=False
        Whether `data` is a pandas Series.

    Returns
    -------
    Bunch
        With ``data`` of shape (5000,), in whole minutes and negative for an early departure,
        ``frame`` (a DataFrame with that one column, or None) and ``DESCR``.

    Examples
    --------
    >>> from skstable.datasets import load_flight_delays
    >>> load_flight_delays().data.shape
    (5000,)
    """
    header, cells = _read_csv("flight_delays.csv")
    data, frame = cells[:, 0].astype(float), None
    if as_frame:
        frame = require("pandas", "pandas").DataFrame(data, columns=header)
        data = frame[header[0]]
    return Bunch(data=data, frame=frame, DESCR=_DELAY_CREDIT)


def load_index_returns(*, as_frame: bool = False) -> Bunch:
    """Load the daily log returns of the S&P 500 and the NASDAQ Composite, 1999 to 2018.

    The closing prices come from the ``arch`` package 8.0.0 (NCSA licence).

    Parameters
    ----------
    as_frame : bool, default=False
        Whether `data` is a pandas DataFrame indexed by date.

    Returns
    -------
    Bunch
        With ``data`` of shape (5030, 2), ``dates`` (the day on which each return ends),
        ``feature_names``, ``frame`` (the DataFrame, or None) and ``DESCR``.

    Examples
    --------
    >>> from skstable.datasets import load_index_returns
    >>> returns = load_index_returns()
    >>> returns.data.shape, returns.feature_names
    ((5030, 2), ['sp500', 'nasdaq'])
    """
    header, cells = _read_csv("index_closes.csv")
    dates, names = cells[1:, 0].astype("datetime64[D]"), header[1:]
    data, frame = np.diff(np.log(cells[:, 1:].astype(float)), axis=0), None
    if as_frame:
        pandas = require("pandas", "pandas")
        data = frame = pandas.DataFrame(data, pandas.DatetimeIndex(dates, name="date"), names)
    return Bunch(data=data, dates=dates, feature_names=names, frame=frame, DESCR=_INDEX_CREDIT)


def load_income_deciles(*, as_frame: bool = False) -> Bunch:
    """Load the income shares by decile of the USA and China, in 1981 and 2010.

    The figures are the World Bank's, as printed in Tables 5.5 and 5.6 of Tian (2016). The Gini
    index printed for China in 1981, 0.1846, contradicts its deciles, which give 0.29.

    Parameters
    ----------
    as_frame : bool, default=False
        Whether `data` is a pandas DataFrame indexed by survey.

    Returns
    -------
    Bunch
        With ``data`` of shape (4, 10) in percent, ``mean_income`` in dollars a month, the printed
        ``gini``, ``names``, ``country``, ``year``, ``feature_names``, ``frame`` (the DataFrame, or
        None) and ``DESCR``.

    Examples
    --------
    >>> from skstable.datasets import load_income_deciles
    >>> load_income_deciles().names
    ['USA 1981', 'USA 2010', 'China 1981', 'China 2010']
    """
    header, cells = _read_csv("income_deciles.csv")
    names, data, frame = [" ".join(row) for row in cells[:, :2]], cells[:, 4:].astype(float), None
    if as_frame:
        data = frame = require("pandas", "pandas").DataFrame(data, names, header[4:])
    return Bunch(
        data=data,
        mean_income=cells[:, 2].astype(float),
        gini=cells[:, 3].astype(float),
        names=names,
        country=cells[:, 0].tolist(),
        year=cells[:, 1].astype(int),
        feature_names=header[4:],
        frame=frame,
        DESCR=_INCOME_CREDIT,
    )
