"""An executed notebook as one HTML file that needs no network."""

import html
from typing import Any

import jinja2
import mistune
from nbformat import NotebookNode

from nestlib.workbook.formulas import formula
from nestlib.workbook.shipped import TEMPLATES


def _formulas(md: mistune.Markdown) -> None:
    assert md.renderer
    md.renderer.register("inline_math", lambda _, tex: formula(tex))
    md.renderer.register("block_math", lambda _, tex: formula(tex, block=True))


class _Renderer(mistune.HTMLRenderer):
    def link(self, text: str, url: str, title: str | None = None) -> str:
        # A link to another notebook or a page of the manual leads nowhere from a report.
        return super().link(text, url, title) if "://" in url else text


def render_report(notebook: NotebookNode, versions: dict[str, Any]) -> str:
    """The title, the cell tagged `finding`, then the rest. Only `working` code is unfolded."""
    markdown = mistune.create_markdown(
        renderer=_Renderer(escape=False), plugins=["table", "math", _formulas]
    )
    first, *rest = (
        cell for cell in notebook.cells if "lab-only" not in cell.metadata.get("tags", [])
    )
    findings = [cell for cell in rest if "finding" in cell.metadata.get("tags", [])]
    heading, _, introduction = first.source.partition("\n")
    if first.cell_type == "markdown" and heading.startswith("# "):
        first = NotebookNode({**first, "source": introduction})
    else:
        heading = "Report"
    ordered = [*findings, first, *(cell for cell in rest if cell not in findings)]
    # With no loader, no template but ours can be reached.
    pages = jinja2.Environment()
    pages.filters |= {"markdown": markdown, "escape_text": html.escape}
    page = pages.from_string((TEMPLATES / "report.html.j2").read_text(encoding="utf-8"))
    return page.render(cells=ordered, title=heading.lstrip("# "), versions=versions)
