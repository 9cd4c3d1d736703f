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
        "Summary": {"verdict": "", "projection": "", "cautions": ""},
        "Results": {
            "breeding": "Young per female, and the nest success that is needed",
            "elasticities": "What would change it most",
            "uncertainty": "How sure the result is",
            "events": "Events",
        },
        "Checks": {"checks": "Warnings", "observed": "Comparison with observations"},
        "Appendix": {
            "scenarios": "The scenarios in detail",
            "species": "The inputs",
            "season": "The breeding season",
            "compensation": "The effect of nest success",
            "step_curves": "The shape of the re-nesting curve",
            "donovan_bounds": "Comparison with a simpler model",
        },
    }
    FOLLOWERS = {  # noqa: RUF012
        "scenarios": ["step_curves"],
        "verdict": ["breeding", "cautions", "checks"],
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
        if self.inputs.population and "projection" not in self.blocks:
            self._show("projection")  # The notebook of release 0.2 has no cell for it.
        self._show("verdict", *parts)

    def _take(self, section: str, *parts: Any) -> None:
        names = PASSED_IN.get(section, [])
        self.result = self.result.using(dict(zip(names, parts, strict=False)))
