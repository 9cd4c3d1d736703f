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
            "estimates": "Daily survival",
            "nest_success": "Nest success",
            "models": "Models",
            "effects": "Effects of the covariates",
            "random_intercepts": "Random effects",
            "causes": "Causes of failure",
        },
        "Checks": {
            "checks": "Warnings",
            "records": "How the records were read",
            "goodness_of_fit": "Fit of the model",
        },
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
        self._show("checks")  # Released notebooks have no cell for it.

    def methods(self) -> list[str]:
        return nest_methods(self.result, self.inputs)
