"""What notebook 5 shows: `book.show_NAME(analysis)` shows the section of that name."""

from nestlib.analysis.fitting import analyse
from nestlib.analysis.nest_methods import nest_methods
from nestlib.analysis.nests import SurvivalAnalysis
from nestlib.sections import nests
from nestlib.workbook.document import Document


class Chapter(Document):
    OUTLINE = {  # noqa: RUF012
        "Summary": {"finding": ""},
        "Results": {
            "sample": "The sample",
            "nest_success": "Daily survival and nest success",
            "models": "The models compared",
            "effects": "Effects of the covariates",
            "random_intercepts": "Random effects",
            "groups": "Survival by group",
            "causes": "Causes of failure",
        },
        "Checks": {"checks": "Warnings", "notes": "Notes on the results"},
        "Appendix": {
            "estimates": "Other estimators, for comparison",
            "goodness_of_fit": "Fit of the model, and Green's two classes",
            "records": "How the records were read",
        },
    }
    # The outline lacks other_files, so a notebook shows it and a report does not.
    FOLLOWERS = {  # noqa: RUF012
        "records": ["sample"],
        "nest_success": ["notes", "groups", "other_files"],
        "finding": ["checks"],
    }
    SECTIONS = nests
    result: SurvivalAnalysis

    def analyse(self) -> SurvivalAnalysis:
        """Read the records that the inputs name, and fit their models."""
        self.result = analyse(self.inputs)
        return self.result

    def _take(self, section: str, *parts: SurvivalAnalysis) -> None:
        if parts:
            (self.result,) = parts

    def show_finding(self) -> None:
        self._show("finding")

    def methods(self) -> list[str]:
        return nest_methods(self.result, self.inputs)
