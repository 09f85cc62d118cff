from ave_sparse import __version__

project = "ave_sparse"
author = "the ave_sparse developers"
copyright = f"2026, {author}"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["_build"]
myst_heading_anchors = 3
html_theme = "furo"
html_title = project
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
