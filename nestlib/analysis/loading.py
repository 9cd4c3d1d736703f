"""From a parameter file to inputs that are ready to solve."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nestlib.errors import InputError, errors_about, errors_worded
from nestlib.fecundity.change_checks import mistaken_changes
from nestlib.fecundity.exact import mean_season
from nestlib.fecundity.species import Species
from nestlib.parameters.file import ParameterFile
from nestlib.parameters.yaml_text import as_key

MOST_FITS = 50  # A loader then forgets them, to free their memory.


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
    return SpeciesLoader().load(ParameterFile.read(path, changes))


class SpeciesLoader:
    """It loads a file again and again, and repeats a fit only if what that depends on changed."""

    def __init__(self) -> None:
        self._fits: dict[str, Any] = {}
        self._stamps: list[tuple[Path, int, int]] = []

    def load(self, file: ParameterFile) -> Species:
        file = ParameterFile.read(file)
        if file.written.setdefault("analysis", "species") != "species":
            raise InputError(
                f"{file.path.name} is for the analysis {file.analysis}, not a species. "
                "Use `nestlib run` for it, or start a species with `nestlib new NAME`."
            )
        species = file.check()
        named = [path for path in file.files()[1:] if os.path.isfile(path)]  # noqa: PTH113
        stamps = [(path, path.stat().st_mtime_ns, path.stat().st_size) for path in named]
        if stamps != self._stamps or len(self._fits) > MOST_FITS:
            self._fits = {}
            self._stamps = stamps
        return _complete(file, species, self._fits)


def load_inputs(file: ParameterFile) -> Any:
    """The checked inputs, with the files that any species names read and fitted."""
    inputs = file.check()
    if isinstance(inputs, Species):
        return _complete(file, inputs, {})
    species = {k: _complete(file, v, {}) for k, v in dict(inputs).items() if isinstance(v, Species)}
    return inputs.model_copy(update=species)


def _complete(file: ParameterFile, species: Species, fits: dict[str, Any]) -> Species:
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
                species = attach_files(species, fits)
    if mistake := next(mistaken_changes(species), None):  # Fitted values are known only now.
        path, problem = mistake
        raise InputError(f"{file.place(path)}{'.'.join(map(str, path))}: {problem}")
    with errors_about(file.path.name):
        mean_season(species)  # Refuses an endless season now, before any kernel starts.
    for name, scenario in species.scenarios.items():
        with errors_about(f"{file.place(('scenarios', name))}scenarios.{name}"):
            mean_season(scenario)
    return species
