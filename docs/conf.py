"""The settings of `make docs`, which builds the manual with Sphinx."""

import fmk

project = "fmk"
release = version = fmk.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["templates"]
myst_heading_anchors = 3
# Curly quotes would spoil values that readers copy, such as "auto".
smartquotes = False

# The docstrings state each type in words, so signatures need not repeat them.
autodoc_typehints = "none"
default_role = "literal"
numpydoc_show_class_members = False

html_theme = "furo"
html_title = f"fmk {release}"
html_show_copyright = False
