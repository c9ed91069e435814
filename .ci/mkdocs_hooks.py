"""What the site adds to the plain pages: typeset equations, and the entries of the Python API."""

import inspect
import logging
import re

from latex2mathml.converter import convert

import voronoicontour as vc

API_PAGE = "reference/api.md"
log = logging.getLogger("mkdocs.hooks")


def typeset_equations(markdown: str) -> str:
    """Turn GitHub's `math` blocks into MathML, which a browser draws without any script."""

    def mathml(block: re.Match[str]) -> str:
        return f'<div style="overflow: auto hidden">{convert(block[1], display="block")}</div>'

    return re.sub(r"^```math\n(.*?)\n```", mathml, markdown, flags=re.MULTILINE | re.DOTALL)


def definition_of(name: str) -> str:
    """Return where a public name is defined, behind the lazy loader and any wrapper."""
    found = inspect.unwrap(getattr(vc, name))
    return f"{found.__module__}.{found.__qualname__}"


def add_api_entries(markdown: str) -> str:
    """Append the docstring of every public name, and link the page's mentions to them."""
    for name in sorted(vc.__all__, key=str.lower):
        if not inspect.getdoc(getattr(vc, name)):
            log.warning("The public name %s has no docstring.", name)
        path = definition_of(name)
        markdown = markdown.replace(f"`{name}`", f"[`{name}`][{path}]") + f"\n::: {path}\n"
    return markdown


def on_page_markdown(markdown: str, page, **_) -> str:
    is_api = page.file.src_uri == API_PAGE
    return add_api_entries(markdown) if is_api else typeset_equations(markdown)
