"""Sphinx's settings."""

import symrisk

project = "symrisk"
release = symrisk.__version__
# The last brings MathJax and its fonts, so that formulas need no network.
extensions = ["myst_nb", "sphinx_copybutton", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]

myst_enable_extensions = ["amsmath", "dollarmath"]
myst_heading_anchors = 3
add_module_names = False
toc_object_entries_show_parents = "hide"

nb_execution_mode = "off"  # notebooks.py has run them
nb_merge_streams = True
nb_output_stderr = "remove"  # the progress of slow cells
nb_render_markdown_format = "myst"

# Its menu would fetch the speech rules from another host.
mathjax3_config = {"options": {"enableMenu": False}}
copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True

html_theme = "furo"
html_title = f"symrisk {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
