"""Sliders for a planned study."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from nestlib import plots
from nestlib.forms.explorer import Control, Explorer
from nestlib.survival.planning import StudyDesign
from nestlib.workbook.chapters.study_plan import NEEDED, answer, draw_curves, needs_by_age


def explore_plan(design: StudyDesign) -> Explorer:
    def draw(axes: Sequence[Axes], first: float, second: float = 0, **fieldwork: int) -> str:
        successes = [first, second][: len(design.nest_success)]
        keys = design.model_dump(include=set(StudyDesign.model_fields))
        changed = StudyDesign.check(keys | fieldwork | {"nest_success": successes})
        draw_curves(changed, axes[0])
        plots.lines(needs_by_age(changed), NEEDED, y_from=0, ax=axes[1])
        return " ".join(answer(changed))

    controls = {
        name: Control(f"Nest success in the {name} group", success, 0.05, 0.95, 0.01)
        for name, success in zip(("first", "second"), design.nest_success, strict=False)
    }
    controls["visit_gap"] = Control("Days between visits", design.visit_gap[0], 1, 14, 1)
    controls["latest_found"] = Control(
        "Nests are found up to age (days)", design.latest_found, 0, design.days - 1, 1
    )
    return Explorer(controls, draw)
