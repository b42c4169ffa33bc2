"""The manual as a site. Build it with: ./run sphinx-build -W docs site"""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

import qcns

project, release = "qcns", qcns.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_output_stderr = "remove"  # which holds progress bars, and warnings with local paths

autodoc_mock_imports = ["laboneq", "pulser", "qiskit"]
autodoc_typehints = "none"  # each argument's type and unit are in its description
napoleon_use_param = False  # arguments that share a description stay on one line
default_role = "code"

html_theme, html_title = "furo", "qcns"
html_math_renderer = "mathml"
html_show_copyright = False
html_static_path, html_css_files = ["_static"], ["manual.css"]


def _as_mathml(translator: Any, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so the equations need no script and no network."""
    is_block = isinstance(node, nodes.math_block)
    markup = convert(node.astext(), display="block" if is_block else "inline")
    translator.body.append(f'<div class="equation">{markup}</div>' if is_block else markup)
    raise nodes.SkipNode


def _keep_notebooks_inside(app: Any) -> None:
    """MyST-NB would leave the executed notebooks beside the site's folder."""
    app.env.mystnb_config.output_folder = str(Path(app.doctreedir, "executed"))


def _link_executed_notebooks(_: Any, __: str, source: list[str]) -> None:
    """In the repository the pages link to examples/, and on the site to the executed notebooks."""
    source[0] = re.sub(r"\.\./examples/(\w+\.ipynb)", r"notebooks/\1", source[0])


def _keep_bars(*arguments: Any) -> None:
    """In a docstring, |x| is a modulus, and no substitution of reStructuredText."""
    lines = arguments[-1]
    lines[:] = [line if line.startswith(">>>") else line.replace("|", r"\|") for line in lines]


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (_as_mathml, None), (_as_mathml, None))
    app.connect("source-read", _link_executed_notebooks)
    app.connect("autodoc-process-docstring", _keep_bars)
    app.connect("builder-inited", _keep_notebooks_inside, priority=900)
