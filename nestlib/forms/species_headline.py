"""The line that stays in sight above the species form's boxes, and the warnings below them."""

from nestlib.analysis.species import SpeciesAnalysis
from nestlib.analysis.species_comparison import as_trend
from nestlib.errors import counted, listed
from nestlib.forms.boxes import capital
from nestlib.forms.look import problem
from nestlib.forms.species_marks import Marks
from nestlib.notices import Wording
from nestlib.schema import KeyPath
from nestlib.workbook.prose import literal

# The usual remedies for these tell her to edit the file.
REMEDIES = {
    "guessed": "Replace or confirm each value that is marked as a guess.",
    "made-up": "When you have put in real ones, set “made up” to no, under Other inputs.",
}


def in_brief(result: SpeciesAnalysis) -> str:
    """Lambda is the report's own, which allows for good and bad years if the file has them."""
    varies = result.species.varies_by_year
    young = "Young per female in an average year" if varies else "Young per female"
    text = f"{young}, at {result.species.young_counted_at}: {result.season.fecundity.mean:.2f}."
    growth = result.season.growth
    if growth is not None:
        name = "Lambda"
        if varies:  # Only this needs the draws, which are slow.
            name = "Stochastic lambda"
            growth = result.long_run_growth.estimate
        text += f" {name}: {growth:.3f}, so the population {as_trend(growth)}."
    return text


def headline(result: SpeciesAnalysis) -> str:
    page = f"<b>{literal(in_brief(result))}</b>"
    if not result.species.population:
        page += " For lambda, give the survival from year to year."
    if count := len(result.warnings()):
        page += f" ⚠ Read the {counted(count, 'warning')} below the boxes."
    return page


def warnings(result: SpeciesAnalysis, wording: Wording, marks: Marks) -> str:
    page = ""
    for warning in result.warnings():
        if warning.code in REMEDIES:
            text = f"{warning.text} {REMEDIES[warning.code]}"
        else:
            text = marks.in_box_words(warning.worded(wording))
        page += problem("Warning:", text, "warning")
    return page


def what_is_lacking(marks: Marks) -> str:
    """It names each marked box, since that box may be out of sight."""
    page = "<b>There is no result yet.</b>"
    if needed := [_place(marks, path) for path in marks.boxes if path in marks.needed]:
        page += f" Still needed: {literal(listed(needed, 4))}."
    if wrong := [capital(_place(marks, path)) for path in marks.mistakes]:
        page += f" ⚠ To correct: {literal(listed(wrong, 3))}."
    if marks.elsewhere:
        page += f" ⚠ Read the {counted(len(marks.elsewhere), 'problem')} below the boxes."
    return page


def problems_without_a_box(marks: Marks) -> str:
    return "".join(problem("", marks.in_box_words(text)) for text in marks.elsewhere)


def _place(marks: Marks, path: KeyPath) -> str:
    label = marks.boxes[path].label
    return f"{label} in “{path[1]}”" if path[0] in ("events", "scenarios") else label
