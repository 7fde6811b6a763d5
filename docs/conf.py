"""The manual as a site: `make docs`. The pages are plain Markdown, which a git host renders too."""

import re

from drake_cli import __version__

project = "drake"
release = __version__
html_title = f"drake {release}"
html_theme = "furo"
html_static_path = ["style"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]
highlight_language = "text"
smartquotes = False  # a reader may copy a quoted value

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # they name private aliases
default_role = "code"
add_module_names = False


def escape_formulas(app, kind, name, item, options, lines):
    """Docstrings are plain text with `code`. Elsewhere in them, |M|, chi* and LaTeX are not markup."""
    lines[:] = [
        re.sub(r"(`[^`]*`)|[|*\\]", lambda found: found[1] or f"\\{found[0]}", line) for line in lines
    ]


def setup(app):
    app.connect("autodoc-process-docstring", escape_formulas)
