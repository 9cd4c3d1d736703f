"""From a parameter file to inputs that are ready to solve."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nestlib.errors import InputError, errors_about, errors_worded
from nestlib.fecundity.change_checks import mistaken_changes
from nestlib.fecundity.exact import mean_season
from nestlib.fecundity.species import Species
from nestlib.parameters.file import ParameterFile
from nestlib.parameters.yaml_text import as_key


def load_species(
    path: str | Path | ParameterFile, changes: Mapping[str, Any] | None = None
) -> Species:
    """Read and check a species file, and fit any records that it names.

    Parameters
    ----------
    path
        The file.
    changes
        Dotted keys and their values, as `--set` takes them.

    Examples
    --------
    >>> import nestlib
    >>> nestlib.load_species("params/species/yellowhammer.yaml", {"egg_days": 14}).nest_days
    26
    """
    file = ParameterFile.read(path, changes)
    if file.written.setdefault("analysis", "species") != "species":
        raise InputError(
            f"{file.path.name} is for the analysis {file.analysis}, not a species. "
            "Use `nestlib run` for it, or start a species with `nestlib new NAME`."
        )
    species: Species = load_inputs(file)
    return species


def load_inputs(file: ParameterFile) -> Any:
    """The checked inputs, with the files that any species names read and fitted."""
    inputs = file.check()
    if isinstance(inputs, Species):
        return _complete(file, inputs)
    species = {k: _complete(file, v) for k, v in dict(inputs).items() if isinstance(v, Species)}
    return inputs.model_copy(update=species)


def _complete(file: ParameterFile, species: Species) -> Species:
    survival = species.daily_survival
    if survival.records and (typed := survival.given("egg", "nestling")):
        raise InputError(
            f"{file.place(('daily_survival', typed[0]))}daily_survival.{typed[0]}: this rate would"
            " be used in place of the records. Keep either the rates or records; to override one"
            " stage, use a scenario."
        )
    success = species.nest_success
    stages = survival.given("egg", "nestling") + (
        success.given("egg", "nestling") if success else []
    )
    if success and stages and (success.both or survival.records):
        raise InputError(
            f"{file.place(('nest_success',))}nest_success: the {stages[0]} stage is given twice,"
            " once alone and once as part of the whole nesting period. Give each stage once."
        )
    with errors_about(file.path.name):
        if len(file.files()) > 1 + len(file.included):
            from nestlib.analysis.species_files import attach_files

            with errors_worded(as_key):
                species = attach_files(species)
    if mistake := next(mistaken_changes(species), None):  # Fitted values are known only now.
        path, problem = mistake
        raise InputError(f"{file.place(path)}{'.'.join(map(str, path))}: {problem}")
    with errors_about(file.path.name):
        mean_season(species)  # Refuses an endless season now, before any kernel starts.
    for name, scenario in species.scenarios.items():
        with errors_about(f"{file.place(('scenarios', name))}scenarios.{name}"):
            mean_season(scenario)
    return species
