"""From a table of nests to a species file that is known to run."""

import math
from pathlib import Path

from nestlib.analysis.loading import load_species
from nestlib.analysis.progress import still_working
from nestlib.analysis.species import SpeciesAnalysis
from nestlib.analysis.species_checks import year_factor_needed
from nestlib.errors import InputError
from nestlib.notices import MOST_BIAS
from nestlib.options import ReadOptions, Survival
from nestlib.parameters.file import ParameterFile
from nestlib.parameters.measuring.commented_yaml import CommentedYaml
from nestlib.parameters.measuring.histories import count_of_young, histories, oversized_broods
from nestlib.parameters.measuring.species_text import add_year_factor, species_files, species_text
from nestlib.parameters.saving import stated_reading
from nestlib.parameters.yaml_text import parse_yaml
from nestlib.records.asking import Dialect
from nestlib.records.layouts import LAYOUTS
from nestlib.records.proposing.propose import propose
from nestlib.records.read import read_records
from nestlib.survival.preparing.ended import with_likely_fates
from nestlib.survival.preparing.prepare import prepare_study
from nestlib.survival.study import Study, total_days

DRAWS = 300  # Enough to meet any that the season would refuse, and to compare its years.
MARGIN = 1.1  # A direct count that varies this many times as much as the model sets `year_factor`.


def measure_species(
    title: str, inputs: Survival, dialect: Dialect, folder: Path = Path()
) -> tuple[str, Study, SpeciesAnalysis]:
    """The text of a file for that folder, the records as they were read, and its inputs' result."""
    reading = ReadOptions.check({key: getattr(inputs, key) for key in ReadOptions.model_fields})
    read = read_records(inputs.records, reading, dialect)
    records = whole = prepare_study(read, inputs.days, inputs.first_age)
    if records.ended and records.unplaced and inputs.days:  # `records` lack the last days.
        likely = with_likely_fates(records.unplaced, total_days(inputs.days))
        whole = prepare_study(likely, inputs.days)
    place = folder / "species.yaml"
    keys = ParameterFile(place, stated_reading(inputs.records, reading, records.reading)).plain()
    keys |= inputs.model_dump(include={"model", "at", "first_age", "labels"}, exclude_defaults=True)
    row_a_nest = LAYOUTS[records.layout].unit == "nest"
    listed_whole = row_a_nest and "fate" in records.reading.columns and not reading.where
    table = propose(inputs.records, reading)[0] if listed_whole else None
    young = count_of_young(records, stated="young" in reading.column)
    if faults := oversized_broods(records, young):
        records = records.excluding(faults)  # Only the count goes, and not the fate.
    nests = histories(whole, young)

    def result_of(file: CommentedYaml) -> SpeciesAnalysis:
        text = species_text(title, records.name, file, harmless=math.inf)
        species = load_species(ParameterFile.of(parse_yaml(text, place.name)[0], place))
        result = SpeciesAnalysis(species, DRAWS, species.seed)
        _ = result.draws, result.notices
        return result

    with still_working("Estimating the inputs"):
        for file in species_files(records, nests, keys, table, young):
            try:
                result = result_of(file)
                factor = year_factor_needed(result.species, result.draws, result.new_years, MARGIN)
                if factor:
                    add_year_factor(file, factor)
                    result = result_of(file)
                harmless = MOST_BIAS * result.headline.se / max(result.headline.estimate, 1e-9)
                return species_text(title, records.name, file, harmless), records, result
            except InputError as error:
                refusal = error
    problem = f"{records.name} cannot give a species file that runs, so none was written.\n"
    raise InputError(problem, refusal.message)
