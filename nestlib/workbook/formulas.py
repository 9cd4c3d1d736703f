"""Formulas as outlines. MathML would need a maths font, which many machines lack."""

import html
import threading

from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath

EM = 100  # Units of the drawing in the height of a letter.
FONT = FontProperties(family="STIXGeneral", math_fontfamily="stix")  # It comes with matplotlib.
VERBS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}
_one_at_a_time = threading.Lock()  # matplotlib has one parser.


def formula(tex: str, block: bool = False) -> str:
    """An SVG that sits on the line of text, or on a line of its own."""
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
