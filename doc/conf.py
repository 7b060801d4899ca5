"""Sphinx settings."""

import warnings

from sphinx_gallery.sorting import ExplicitOrder

import skstable

# The examples' warnings would otherwise show the paths of the machine that builds the manual.
warnings.formatwarning = lambda message, category, *_, **__: f"{category.__name__}: {message}\n"

_EXAMPLES = [
    "quickstart", "first_fit", "compare_methods", "tune_on_sp500", "classify_signals",
    "tuned_pipeline", "rolling_tail_index", "panel_features", "long_table", "network_tails",
    "laws_of_a_table", "case_study_sp500", "far_tail", "power_law_tail", "far_claims",
    "regression", "regression_table", "clipped_signal", "risk_forecast", "joint_law", "stream",
    "income_usa_china",
]  # fmt: skip

project, release, author = "skstable", skstable.__version__, "the skstable developers"
copyright = author
extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates", "results"]
templates_path = ["_templates"]
default_role = "py:obj"
html_theme, html_title = "furo", "skstable"
html_static_path, html_css_files = ["_static"], ["layout.css"]
# The reference is built without torch, which is large.
autodoc_mock_imports = ["torch"]
autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "ignore_pattern": r"reporting\.py",
    "within_subsection_order": ExplicitOrder([f"{name}.py" for name in _EXAMPLES]),
    "remove_config_comments": True,
    "write_computation_times": False,
    "download_all_examples": False,
}
