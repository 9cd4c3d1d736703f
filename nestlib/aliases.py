"""Import paths that released notebooks use, and the modules in which their names now live."""

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "classroom.paper_explorers": "forms.paper_explorers",
    "classroom.species_explorer": "forms.species_explorer",
    "fecundity.cautions": "analysis.species_checks",
    "fecundity.donovan": "papers.donovan_2008",
    "fecundity.donovan.bounds": "papers.donovan_2008.bounds",
    "fecundity.etterson": "papers.etterson_2011",
    "fecundity.timing": "fecundity.phenology fecundity.observed papers.white_2023",
    "population.overview": "population.scenarios population.sensitivity fecundity.phenology"
    " papers.donovan_2008.bounds analysis.species_inputs parameters.labels",
    "survival.discovery": "papers.mayfield_1961",
    "survival.green": "papers.green_1977",
    "survival.mayfield": "papers.mayfield_1961",
    "workbook.cli": "commands",  # The script of an editable install of release 0.1 starts here.
    "workbook.survival_command": "analysis.fitting analysis.nest_estimates sections.columns",
}


class Aliases:
    """An import hook that Python asks only when it has found no file of that name."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        moved = name.startswith("nestlib.") and name.removeprefix("nestlib.") in MOVED
        return ModuleSpec(name, self, is_package=True) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's ordinary empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__.removeprefix("nestlib.")].split():
            names = vars(import_module(f"nestlib.{home}"))
            vars(module).update({name: names[name] for name in names if name[0] != "_"})
