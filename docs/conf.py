"""Sphinx settings. Build the site with `tox -e docs`."""

from docutils import nodes
from latex2mathml.converter import convert

from nxdcsbm import __version__

project = "nxdcsbm"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_math_renderer = "mathml"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True


def _mathml(node, display):
    """The converter leaves no space about the name of a function."""
    formula = convert(node.astext(), display=display)
    return formula.replace("<mi>log</mi>", '<mo lspace="0.17em" rspace="0.17em">log</mo>')


def _inline(writer, node):
    writer.body.append(_mathml(node, "inline"))
    raise nodes.SkipNode


def _displayed(writer, node):
    formula = _mathml(node, "block")
    writer.body.append(f'<div style="overflow-x:auto;padding:0.4em 0">{formula}</div>')
    raise nodes.SkipNode


def setup(app):
    """Browsers typeset MathML themselves, so equations need no script and no network."""
    app.add_html_math_renderer("mathml", (_inline, None), (_displayed, None))
