"""An explorer for any species, whose settings can be saved as a species file."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import pandas as pd

from nestlib import plots
from nestlib.analysis.loading import load_inputs, load_species
from nestlib.analysis.species_changes import (
    FROM_A_FILE,
    as_changes,
    as_typed,
    changed_species,
    following,
)
from nestlib.analysis.species_checks import late_breeding
from nestlib.dates import name_day
from nestlib.fecundity.estimates import (
    Estimate,
    Rate,
    estimates_in,
    look_up,
    year_key,
)
from nestlib.fecundity.exact import solve_season
from nestlib.fecundity.phenology import renesting_curves
from nestlib.fecundity.species import Species
from nestlib.forms.explorer import Control, Explorer
from nestlib.parameters.file import ParameterFile
from nestlib.parameters.labels import in_words
from nestlib.parameters.saving import save_parameters
from nestlib.plots.style import GREY, date_axis
from nestlib.schema import KeyPath
from nestlib.workbook.prose import literal

MOST_STEPS = 8
# The inputs that are plain numbers, each with its label, range and step.
SLIDERS: dict[str, tuple[str, float, float, float]] = {
    "daily_survival.risk_multiplier": ("Daily risk of failure (1 = as estimated)", 0, 3, 0.05),
    "wait_after_failure": ("Wait after a failure (days)", 0, 40, 1),
    "wait_after_success": ("Wait after a success (days)", 0, 60, 1),
    "population.first_breeding_age": ("Age at first breeding (years)", 1, 15, 1),
}
RENESTING = "renesting.by_attempt"


def draw_season(axes: Any, species: Species) -> str:
    """The re-nesting curve over the first eggs, the distribution of attempts, and growth."""
    season = solve_season(species)
    mean = species.first_egg_day.mean
    days = pd.RangeIndex(round(mean) - 40, round(mean) + 150, name="Date")
    nests = pd.Series(season.first_eggs.sum(axis=0), season.days).reindex(days, fill_value=0)
    axes[0].fill_between(days, nests / (nests.max() or 1) / 2, color=GREY, alpha=0.3, linewidth=0)
    curve = pd.DataFrame({"": species.renesting.curves[0].on(days.to_numpy(), mean)}, days)
    if species.renesting.last_egg_day is not None:
        curve[""] = renesting_curves(species).iloc[:, 0].reindex(days, method="nearest")
    plots.lines(curve, "Re-nesting after failure", steps=True, dates=True, ax=axes[0])
    axes[0].set(ylim=(0, 1.03), title="Grey: when nests are begun")
    plots.count(season.attempts, "Attempts", ax=axes[1]).set(ylim=(0, 100))
    date_axis(axes[0], "Date", most=3)
    sentence = (
        f"Nest success is {season.nest_success:.2f}. A female makes {season.attempts.mean:.2f} "
        f"attempts and raises {season.fecundity.mean:.2f} young."
    )
    if season.growth is not None:
        years = pd.RangeIndex(11, name="Years from now")
        females = pd.DataFrame({"": 100 * season.growth ** years.to_numpy()}, years)
        plots.lines(females, "Females, from 100", level=100, ax=axes[2])
        axes[2].set(xticks=[0, 5, 10], ylim=(0, 300), title=f"Lambda {season.growth:.3f}")
        sentence += f" Lambda is {season.growth:.3f}."
    if warning := late_breeding(species):
        sentence += f" {warning}"
    return sentence


def _rates_and_events(species: Species) -> Iterator[tuple[KeyPath, Control]]:
    """A slider for each rate and count, and for the date of each event."""
    for name, event in species.events.items():
        if event:
            label = f"Date of {name} (day of year)"
            yield (
                ("events", name, "day"),
                Control(label, event.day, event.day - 60, event.day + 60, 1),
            )
    for path, estimate in estimates_in(species.model_copy(update={"year_factor": None})):
        # A long curve has one slider for all its steps, as a fitted one has.
        if isinstance(estimate, Estimate) and not ("steps" in path and _is_long(species, path)):
            key = ".".join(str(part) for part in year_key(path) if part != "both")
            daily = "daily_survival" in key
            span = (0.8, 0.999, 0.001) if daily else (0, 1, 0.01)
            span = (0.99, 1, 0.0001) if key == "female_daily_survival" else span
            span = span if isinstance(estimate, Rate) else (0.5, 15, 0.1)
            yield path, Control(_label(path, key), estimate.point, *span)


def _is_long(species: Species, path: KeyPath) -> bool:
    return len(look_up(species, ".".join(map(str, path[:-1])))) > MOST_STEPS


def _label(path: KeyPath, key: str) -> str:
    label = f"share of nests lost to {path[1]}" if path[0] == "events" else in_words(key)
    for table, entry in pairwise(path):
        if table == "by_attempt":
            label += f", attempt {entry}"
        elif table == "by_date" or (table == "steps" and entry != 1):
            label += f", {'on' if table == 'by_date' else 'from'} {name_day(int(entry))}"
    return label[0].upper() + label[1:]


class SpeciesExplorer(Explorer):
    """Sliders for a species file's main inputs. `save` writes the file with them as they stand."""

    def __init__(
        self,
        path: str | Path | ParameterFile,
        changes: Mapping[str, Any] | None = None,
        species: Species | None = None,
    ) -> None:
        self.file = ParameterFile.read(path, changes)
        self.species = species or load_species(self.file)
        mean = self.species.first_egg_day.mean
        dates = Control("Mean first egg (day of year)", mean, round(mean) - 40, round(mean) + 40, 1)
        controls = {"first_egg_day.mean": dates}
        # Only what the file itself types can be moved, and not what was read from other files.
        self.typed = as_typed(self.file)
        self.paths: dict[str, KeyPath] = {}
        for parts, control in _rates_and_events(self.typed):
            key = ".".join(map(str, parts))
            self.paths[key], controls[key] = parts, control
        curves = self.typed.renesting.by_fate
        if any(
            curve.given(*FROM_A_FILE) or len(curve.steps or ()) > MOST_STEPS for curve in curves
        ):
            controls[RENESTING] = Control(
                "Chance of re-nesting (1 = as in the file)", 1, 0, 1, 0.05
            )
        for key, (label, *span) in SLIDERS.items():
            if (value := look_up(self.species, key)) is not None:
                controls[key] = Control(label, value, *span)
        super().__init__(controls, self._draw, panels=3 if self.species.population else 2)

    def _draw(self, axes: Any, **values: float) -> str:
        return draw_season(axes, changed_species(self.species, self.file, self._changes(values)))

    def _changes(self, values: Mapping[str, float]) -> dict[str, Any]:
        """The dotted keys to change."""
        changes: dict[str, Any] = {k: v for k, v in values.items() if v != self.controls[k].value}
        moved = {self.paths[key]: changes.pop(key) for key in self.paths if key in changes}
        changes |= as_changes(self.typed, moved)
        if RENESTING in changes:
            changes[RENESTING] = [changes[RENESTING] * p for p in self.typed.renesting.by_attempt]
        return changes

    def save(self, path: str | Path) -> Path:
        """Write a species file that `nestlib run` accepts. An existing file is never replaced."""
        path = Path(path).with_suffix(".yaml").absolute()
        changes = self._changes(self.values)
        changes |= following(self.species, self.file, changes)
        curve = self.species.renesting
        heading = "# Saved from the species explorer.\n"
        if curve.fitted and not curve.marked_females and changes:
            # Fitted to the dates again, the curve would bend to undo what the sliders did.
            changes["renesting.logistic"] = {k: float(v) for k, v in curve.fitted.evidence.items()}
            heading += "# The re-nesting curve is as fitted before, now without its uncertainty.\n"
        file = ParameterFile.read(self.file, changes)
        load_inputs(file)
        return save_parameters(path, file.written, heading)

    def widget(self) -> Any:
        name = widgets.Text(f"{self.file.path.stem}_explored.yaml", description="Save as")
        button, reply = widgets.Button(description="Save"), widgets.HTML()

        def save(_: Any) -> None:
            try:
                reply.value = literal(f"Saved {self.save(name.value).name} beside this notebook.")
            except (ValueError, OSError) as error:
                reply.value = literal(f"Not saved. {error}")

        button.on_click(save)
        self.extras = [name, button, reply]
        return super().widget()
