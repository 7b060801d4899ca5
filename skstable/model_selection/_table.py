"""A table of results that needs no data-frame library."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np

from skstable._utils import Array, html_table, require

# A printed table shows at most this many rows, and counts the rest.
_MAX_PRINTED_ROWS = 200


class ResultTable(dict[str, Array]):
    """Named columns of equal length, which print as a table, also in a notebook.

    It is a dict of arrays, like ``cv_results_``, so pandas and polars take it as it is.

    Examples
    --------
    >>> import numpy as np
    >>> from skstable.model_selection import ResultTable
    >>> ResultTable(name=np.array(["a", "b"]), value=np.array([0.5, 2.0])).where(name="b")
    name  value
    b         2
    """

    @classmethod
    def _from_rows(cls, rows: Iterable[Mapping[str, Any]]) -> Self:
        """Build a table from one or more rows, each of which maps column names to values."""
        rows = list(rows)
        return cls({name: np.array([row[name] for row in rows]) for name in rows[0]})

    def where(self, **values: Any) -> Self:
        """Return the rows in which the named columns have the given values."""
        matches = [self[name] == value for name, value in values.items()]
        kept = np.all(matches, axis=0) if matches else slice(None)
        return type(self)({name: column[kept] for name, column in self.items()})

    def to_pandas(self) -> Any:
        """Return the table as a pandas DataFrame."""
        return require("pandas", "pandas").DataFrame(self)

    def _text(self) -> tuple[dict[str, list[str]], list[str]]:
        """Return the cells to display in each column, and lines about what is left out."""
        cells, notes = {}, []
        for name, values in self.items():
            shown = values[:_MAX_PRINTED_ROWS].tolist()
            if any(hasattr(value, "logpdf") for value in shown):
                notes.append(f"The column {name!r} holds the fitted laws.")
            else:
                cells[name] = [format(value, ".5g" * (values.dtype.kind == "f")) for value in shown]
        hidden = max(map(len, self.values()), default=0) - _MAX_PRINTED_ROWS
        return cells, [f"... and {hidden} more rows"] * (hidden > 0) + notes

    def __repr__(self) -> str:
        (cells, notes), columns = self._text(), []
        for name, texts in cells.items():
            align = "<" if self[name].dtype.kind in "UO" else ">"
            width = max(map(len, [name, *texts]))
            columns.append([f"{cell:{align}{width}}" for cell in (name, *texts)])
        return "\n".join(["  ".join(row).rstrip() for row in zip(*columns, strict=True)] + notes)

    def _repr_html_(self) -> str:
        cells, notes = self._text()
        return html_table(cells, zip(*cells.values(), strict=True), " ".join(notes))
