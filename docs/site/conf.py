"""Sphinx's settings. The site loads nothing from elsewhere, so equations become MathML as it is built."""

import re
import textwrap
from importlib.metadata import version as version_of
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

project, author, release = "slpmm", "The slpmm developers", version_of("slpmm")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext", "sphinx_copybutton"]
exclude_patterns = ["_files"]
smartquotes = False  # it would turn a flag's two hyphens into a dash

myst_enable_extensions = ["colon_fence"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
myst_ref_domains = ["std"]

default_role = "code"  # docstrings put code between single backticks
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_mock_imports = ["torch"]
autodoc_inherit_docstrings = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"slpmm {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_js_files = ["sort.js"]
html_math_renderer = "mathml"
html_show_copyright = html_copy_source = False


def _typeset(writer: Any, node: nodes.Element) -> None:
    """The parts between wide spaces are set apart, so that a narrow screen can break the line there."""
    mathml = "".join(convert(part, display="block") for part in node.astext().split(r"\qquad"))
    if "\\" in mathml:  # an unknown command is passed through as text
        raise ValueError(f"This equation cannot be typeset: {node.astext()}")
    writer.body.append(f'<div class="equation">{mathml}</div>')
    raise nodes.SkipNode


def _as_written(app: Sphinx, kind: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    """A docstring is plain text: an indented paragraph holds equations, and bars and stars are no markup."""
    paragraphs = []
    for paragraph in "\n".join(lines).split("\n\n"):
        follows_section = any(re.match(r"\w+:\n", earlier) for earlier in paragraphs)
        if paragraph.startswith("    ") and not follows_section:
            paragraphs.append(f".. code-block:: text\n\n{textwrap.indent(textwrap.dedent(paragraph), '   ')}")
        elif ">>>" in paragraph:
            paragraphs.append(paragraph)
        else:
            paragraphs.append(
                re.sub(r"(`[^`]*`|^ *\*+\w+:)|([|*])", lambda m: m[1] or f"\\{m[2]}", paragraph, flags=re.M)
            )
    lines[:] = "\n\n".join(paragraphs).split("\n")


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_typeset, None), (_typeset, None))
    app.connect("autodoc-process-docstring", _as_written, priority=400)  # before Napoleon
