"""The site: python -m sphinx docs build/site. Neither the build nor the pages need a network."""

import sys
from pathlib import Path

from sphinx.util.nodes import make_refnode

DOCS = Path(__file__).parent
sys.path[:0] = [str(DOCS), str(DOCS.parent)]

from api import Reference  # noqa: E402

import llfit  # noqa: E402

project = "llfit"
release = llfit.__version__
extensions = ["myst_parser", "numpydoc"]
default_role = "py:obj"
myst_heading_anchors = 3
smartquotes = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = f"llfit {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_sidebars = {"index": []}
html_copy_source = False
html_show_copyright = False
html_theme_options = {"navbar_align": "left", "show_toc_level": 2, "secondary_sidebar_items": ["page-toc"]}

REFERENCE = Reference()


def write_reference(app):
    folder = DOCS / "reference"
    folder.mkdir(exist_ok=True)
    for name, text in REFERENCE.pages.items():
        (folder / f"{name}.rst").write_text(text, encoding="utf-8")


def link_short_name(app, env, node, text):
    """Link a name as a docstring writes it: a member of the same class, or a public name without ``llfit.``."""
    name = node["reftarget"]
    for candidate in (f"{node.get('py:class')}.{name}", name, f"llfit.{name}"):
        if target := env.domains["py"].objects.get(REFERENCE.paths.get(candidate)):
            return make_refnode(app.builder, node["refdoc"], target.docname, target.node_id, text)
    return None


def setup(app):
    app.connect("builder-inited", write_reference)
    app.connect("missing-reference", link_short_name)
