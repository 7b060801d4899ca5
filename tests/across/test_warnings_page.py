"""The page on warnings lists every message of the package, and nothing else.

Any sentence in the code counts as a warning, unless it is a docstring, is raised as an error, only
continues another message, or is listed below. So a new message fails here until it has an entry.
"""

import ast
import re

from support import ROOT

# These files hold credits, labels of plots, progress bars, or the errors that doc/income.rst lists.
OTHER_FILES = "datasets/", "plotting/", "_progress.py", "_html.py", "income/_surveys.py"
# The sentences of summaries, errors and result tables start with these words.
OTHER_TEXTS = (
    "Tail check passed", "The search did not converge, so", "The law is", "Alpha is at its",
    "The {} tail shows", "Many values are tied, so", "The fit averages", "Backtest of",
    "the errors include", "The column {} holds", "it gives no probability", "the column has under",
    "its tail is so light",
    "{} models only", "limits must be", "X is a lazy", "Drop it, or", "If the column holds dates",
    "estimator must be", "{} times the standard", "Lower n_groups", "tail_index:",
    "Drop the missing values", "Drop the rows with", "Found {}, not numbers",
)  # fmt: skip
# These are the endings of messages that the page lists by their beginnings.
ENDINGS = (
    "Far quantiles and samples", "{}: {} (", "{}, and the search was kept",
    "the values are rounded to", "the values lie on no grid", "set resolution='auto'",
)  # fmt: skip


def sentences():
    for path in sorted((ROOT / "skstable").rglob("*.py")):
        if any(part in path.as_posix() for part in OTHER_FILES):
            continue
        nodes, skipped = [*ast.walk(ast.parse(path.read_text(encoding="utf-8")))], set()
        for node in nodes:
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                skipped.add(node.value)
            elif isinstance(node, ast.Raise | ast.JoinedStr):
                skipped |= set(ast.walk(node)) - {node}
        for node in nodes:
            if isinstance(node, ast.Constant | ast.JoinedStr) and node not in skipped:
                parts = node.values if isinstance(node, ast.JoinedStr) else [node]
                yield "".join(
                    str(part.value) if isinstance(part, ast.Constant) else "{}" for part in parts
                )


def phrases():
    page = (ROOT / "doc" / "warnings.rst").read_text(encoding="utf-8")
    cells = re.findall(r'^- (".*?"):\s', page, re.MULTILINE | re.DOTALL)
    return [" ".join(phrase.split()) for cell in cells for phrase in re.findall('"([^"]+)"', cell)]


def test_the_page_and_the_code_agree():
    texts, listed = [*sentences()], phrases()
    assert [phrase for phrase in listed if not any(phrase in text for text in texts)] == []
    messages = [
        text for text in texts if len(re.findall("[a-z]{2,}", text)) > 4 and text.count(" ") > 3
    ]
    messages = [
        text
        for text in messages
        if not text.startswith((" ", ",", "(", "if ", *OTHER_TEXTS, *ENDINGS))
    ]
    assert [text for text in messages if not any(phrase in text for phrase in listed)] == []
