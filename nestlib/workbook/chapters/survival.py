"""What notebook 5 shows: `book.show_NAME(analysis)` shows the section of that name."""

from collections.abc import Callable

from nestlib.analysis.fitting import analyse
from nestlib.analysis.nests import SurvivalAnalysis
from nestlib.sections.nests import SECTIONS
from nestlib.workbook.book import Book


class Chapter(Book):
    analysis: SurvivalAnalysis

    def analyse(self) -> SurvivalAnalysis:
        """Read the records that the inputs name, and fit their models."""
        self.analysis = analyse(self.inputs)
        return self.analysis

    def __getattr__(self, name: str) -> Callable[[SurvivalAnalysis], None]:
        if not (section := SECTIONS.get(name.removeprefix("show_"))):
            raise AttributeError(name)

        def show(analysis: SurvivalAnalysis) -> None:
            self.analysis = analysis
            section.show(self, analysis)

        return show

    def show_finding(self) -> None:
        SECTIONS["finding"].show(self, self.analysis)
