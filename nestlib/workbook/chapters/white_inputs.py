"""Notebook 4's table of inputs, as they were understood."""

import pandas as pd

from nestlib.analysis.species_inputs import inputs
from nestlib.fecundity.species import Species
from nestlib.parameters.analyses import White2023
from nestlib.sections.columns import for_readers


def inputs_table(study: White2023) -> pd.DataFrame:
    """A row for each input, and a column for each species' key."""
    columns = {}
    for key, species in study.by_key.items():
        rows = _in_words(species)
        rows["Rules"] = study.rules_used
        if getattr(study, f"{key}_steps", None):
            variants = study.variants(key)
            rows["High step"] = _curve(variants["high"])
            rows["Low step"] = _curve(variants["low"])
        if key == study.main_key and (fixed := study.deterministic):
            rows["Deterministic model: young per successful nest"] = f"{fixed.young_per_success:g}"
            rows["Deterministic model: attempts"] = f"{fixed.attempts:g}"
        if key == study.main_key and study.sweep:
            for name, values in study.sweep:
                rows[f"Sweep: {name.replace('_', ' ')}"] = ", ".join(f"{v:g}" for v in values)
        rows["Females simulated"] = f"{study.females:,}"
        rows["Random seed"] = str(study.seed)
        columns[key] = pd.Series(rows)
    table = pd.concat(columns, axis=1).fillna("")
    return table.rename(lambda row: row[0].upper() + row[1:])


def _in_words(species: Species) -> dict[str, str]:
    table = inputs(species).drop("rules", errors="ignore")
    return dict(for_readers(table).itertuples(index=False))


def _curve(species: Species) -> str:
    rows = inputs(species)["Value"]
    return "; ".join(rows[rows.index.str.startswith("renesting")])
