"""From nest records to daily survival, nest success, fecundity and population growth.

Names load on first use, so that `import nestlib` and the command line start at once.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "errors": ["InputError"],
    "records.read": ["read_nests"],
    "records.nests": ["NestRecords"],
    "survival.models": ["SurvivalModels", "fit_survival"],
    "survival.rates": ["constant_survival", "survival_by"],
    "survival.causes": ["competing_risks"],
    "survival.goodness": ["goodness_of_fit"],
    "survival.mixture": ["fit_two_risks"],
    "survival.mayfield": ["mayfield"],
    "survival.green": ["TwoRisks", "homogeneity_test"],
    "fecundity.donovan.model": ["DonovanModel"],
    "fecundity.donovan.bounds": ["bound_fecundity"],
    "fecundity.species": ["Species"],
    "fecundity.season": ["Season"],
    "fecundity.exact": ["solve_season", "mean_season"],
    "fecundity.simulation": ["simulate_season"],
    "parameters.file": ["load_species"],
    "population.uncertainty": ["draw_seasons"],
    "population.overview": ["compare_scenarios"],
    "classroom.sets": ["exercise"],
    "population.sensitivity": ["elasticities", "stage_elasticities", "event_costs"],
    "population.compensation": ["compensation", "break_even"],
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"nestlib has no {name}")
    return getattr(importlib.import_module(f"nestlib.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
