"""The HTML tables that a notebook shows for results and laws."""

from collections.abc import Iterable
from html import escape


def html_table(header: Iterable[str], rows: Iterable[Iterable[str]], caption: str = "") -> str:
    """Return an HTML table of the given text, all of which is escaped."""

    def line(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    title = f"<caption>{escape(caption)}</caption>" if caption else ""
    body = "".join(line("td", row) for row in rows)
    return f"<table>{title}<thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"


def html_parameters(name: str, parameters: dict[str, object]) -> str:
    """Return an HTML table of the parameters of the law called `name`."""
    rows = [
        (key, f"{value:.6g}" if isinstance(value, float) else str(value))
        for key, value in parameters.items()
    ]
    return html_table(("parameter", "value"), rows, name)
