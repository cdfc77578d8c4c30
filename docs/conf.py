"""Settings of the manual."""

import sys
from pathlib import Path

import scwash

sys.path.append(str(Path(__file__).parent / "_ext"))

project = "scwash"
author = "The scwash developers"
copyright = f"2026, {author}"
release = scwash.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx_copybutton",
    "pictures",
]
exclude_patterns = ["_build", "measured", "**/.ipynb_checkpoints"]
html_static_path, html_css_files = ["_static"], ["manual.css"]
templates_path = ["_templates"]
default_role = "literal"

autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_use_rtype = False
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tutorials carry their outputs, and the tests run them
copybutton_prompt_text = ">>> "

html_theme = "sphinx_book_theme"
html_title = "scwash"
html_theme_options = {"navbar_persistent": []}  # the sidebar has the search box
