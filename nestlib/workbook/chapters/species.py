"""What notebook 6 shows: `book.show_NAME(...)` shows the section of that name.

The notebook works out some parts of the result in the open, and passes them in.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from nestlib.analysis.progress import progress
from nestlib.analysis.species import SpeciesAnalysis
from nestlib.analysis.species_methods import species_methods
from nestlib.sections import species
from nestlib.workbook.document import Document

PASSED_IN = {
    "season": ["season"],
    "uncertainty": ["draws"],
    "projection": ["projection"],
    "elasticities": ["elasticities", "stage_elasticities"],
    "compensation": ["compensation"],
    "scenarios": ["scenario_table"],
    "events": ["event_costs"],
    "donovan_bounds": ["season"],
    "observed": ["season"],
    "verdict": ["season", "draws", "break_even"],
}


class Chapter(Document):
    OUTLINE = {  # noqa: RUF012
        "Summary": {"verdict": ""},
        "Results": {
            "projection": "The projection",
            "scenarios": "Scenarios",
            "events": "Events",
            "season": "The breeding season",
            "uncertainty": "How sure the result is",
            "elasticities": "What would change it most",
            "compensation": "The effect of nest success",
        },
        "Checks": {
            "checks": "Warnings",
            "observed": "Comparison with observations",
            "donovan_bounds": "Comparison with a simpler model",
            "species": "The inputs",
        },
    }
    SECTIONS = species

    def methods(self) -> list[str]:
        return species_methods(self.result)

    @cached_property
    def result(self) -> SpeciesAnalysis:  # type: ignore[override]
        return SpeciesAnalysis(self.inputs, self.inputs.draws, self.inputs.seed)

    def progress(self, scenarios: bool = False) -> Callable[[], None]:
        """Tells how far the draws have come, if they take long."""
        kinds = self.inputs.scenarios.values() if scenarios else [self.inputs]
        return progress(sum(len(kind.classes) for kind in kinds))

    def show_verdict(self, *parts: object) -> None:
        self._show("verdict", *parts)
        self._show("checks")  # Released notebooks have no cell for it.

    def _take(self, section: str, *parts: Any) -> None:
        names = PASSED_IN.get(section, [])
        self.result = self.result.using(dict(zip(names, parts, strict=False)))
