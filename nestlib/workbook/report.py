"""An executed notebook as one HTML file that needs no network."""

import html
import threading
from typing import Any

import jinja2
import mistune
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from nbformat import NotebookNode

from nestlib.workbook.shipped import TEMPLATES, tagged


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
    plugins: list[Any] = ["table", "math", _formulas]
    markdown = mistune.create_markdown(renderer=_Renderer(escape=False), plugins=plugins)
    first, *rest = (cell for cell in notebook.cells if not tagged(cell, "lab-only"))
    findings = [cell for cell in rest if tagged(cell, "finding")]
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


EM = 100  # Units of the drawing in the height of a letter.
FONT = FontProperties(family="STIXGeneral", math_fontfamily="stix")  # It comes with matplotlib.
VERBS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}
_one_at_a_time = threading.Lock()  # matplotlib has one parser.


def formula(tex: str, block: bool = False) -> str:
    """A formula as SVG outlines. MathML would need a maths font, which many machines lack."""
    tex = " ".join(html.unescape(tex).split())
    drawn = tex.replace(r"\frac", r"\dfrac") if block else tex
    try:
        with _one_at_a_time:
            outline = TextPath((0, 0), f"${drawn}$", size=EM, prop=FONT)
    except ValueError:  # Beyond what matplotlib can typeset.
        return f"<code>{html.escape(tex)}</code>"
    steps = [
        VERBS[verb] + " ".join(f"{x:.1f} {-y:.1f}" for x, y in points.reshape(-1, 2))
        for points, verb in outline.iter_segments(simplify=False)
        if verb in VERBS
    ]
    corners = outline.vertices[outline.codes != Path.CLOSEPOLY]
    (left, bottom), (right, top) = corners.min(axis=0) - 3, corners.max(axis=0) + 3
    em = 1.1 / EM
    place = "" if block else f"; vertical-align: {bottom * em:.3f}em"
    return (
        f'<svg class="{"formula block" if block else "formula"}" role="img"'
        f' aria-label="{html.escape(tex)}" style="width: {(right - left) * em:.3f}em{place}"'
        f' viewBox="{left:.1f} {-top:.1f} {right - left:.1f} {top - bottom:.1f}">'
        f'<path d="{"".join(steps)}"/></svg>'
    )
