"""Sliders on a species file. They show what the file would give, if she kept their values."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import pandas as pd

from nestlib import plots
from nestlib.analysis.loading import SpeciesLoader
from nestlib.analysis.species_checks import late_breeding
from nestlib.dates import name_day
from nestlib.errors import InputError, join, listed
from nestlib.fecundity.estimates import Estimate, Rate, estimates_in, look_up, year_key
from nestlib.fecundity.exact import solve_season
from nestlib.fecundity.phenology import renesting_curves
from nestlib.fecundity.species import Species
from nestlib.forms.explorer import Control, Explorer
from nestlib.forms.open_file import OpenFile
from nestlib.forms.places import OWN_FOLDERS, place_of, workbook_folder
from nestlib.parameters.file import ParameterFile
from nestlib.parameters.labels import in_words
from nestlib.parameters.saving import file_name
from nestlib.parameters.values import value_at, with_value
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
# A first-year survival from hatching includes these deaths. A scenario adjusts it; a file does not.
NESTLING_DEATHS = (
    "nest_success.both",
    "nest_success.nestling",
    "daily_survival.both",
    "daily_survival.nestling",
    "daily_survival.risk_multiplier",
    "female_daily_survival",
    "brood.fledge",
    "events",
)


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
        f"Nest success is {season.nest_success:.2f}{_after_losses(species)}. A female makes"
        f" {season.attempts.mean:.2f} attempts and raises {season.fecundity.mean:.2f} young."
    )
    if season.growth is not None:
        years = pd.RangeIndex(11, name="Years from now")
        females = pd.DataFrame({"": 100 * season.growth ** years.to_numpy()}, years)
        plots.lines(females, "Females, from 100", level=100, ax=axes[2])
        axes[2].set(xticks=[0, 5, 10], ylim=(0, 300), title=f"Lambda {season.growth:.3f}")
        when = ""
        if species.varies_by_year:
            when = " in an average year"
            axes[2].set(xlabel="Average years from now")
        sentence += f" Lambda{when} is {season.growth:.3f}."
    if warning := late_breeding(species):
        sentence += f" {warning}"
    return sentence


def _after_losses(species: Species) -> str:
    """Why the season's nest success is not the one on the slider."""
    losses = {
        "events": any(species.events.values()),
        "brood parasitism": species.parasitism,
        "the deaths of females": species.female_daily_survival,
        "the change in daily risk": species.daily_survival.risk_multiplier != 1,
    }
    names = join(name for name, applies in losses.items() if applies)
    return f" after {names}" if names else ""


def _sliders(species: Species, keys: Mapping[str, Any]) -> Iterator[tuple[KeyPath, Control]]:
    """Only what the file itself gives can be moved, and not what was read from other files."""
    mean = species.first_egg_day.mean
    dates = Control("Mean first egg (day of year)", mean, round(mean) - 40, round(mean) + 40, 1)
    yield ("first_egg_day", "mean"), dates
    for name, event in species.events.items():
        if event:
            label = f"Date of {name} (day of year)"
            dates = Control(label, event.day, event.day - 60, event.day + 60, 1)
            yield ("events", name, "day"), dates
    for path, estimate in estimates_in(species.model_copy(update={"year_factor": None})):
        is_long = "steps" in path and len(value_at(keys, path[:-1]) or ()) > MOST_STEPS
        if isinstance(estimate, Estimate) and value_at(keys, path) is not None and not is_long:
            yield path, _estimate_slider(path, estimate)
    curves = species.renesting.by_fate
    if any(curve.fitted or len(curve.steps or ()) > MOST_STEPS for curve in curves):
        path = ("renesting", "times")
        times = value_at(keys, path)
        label = "Chance of re-nesting (1 = as estimated)"
        yield path, Control(label, 1 if times is None else float(times), 0, 1, 0.05)
    for key, (label, *span) in SLIDERS.items():
        value = look_up(species, key)
        if value is not None and key not in species.left_out:
            yield tuple(key.split(".")), Control(label, value, *span)


def _input_of(path: KeyPath) -> str:
    return ".".join(str(part) for part in year_key(path) if part != "both")


def _estimate_slider(path: KeyPath, estimate: Estimate) -> Control:
    key = _input_of(path)
    if not isinstance(estimate, Rate):
        return Control(_label(path, key), estimate.unchanged, 0.5, 15, 0.1)
    low, high, step = 0.0, 1.0, 0.01
    if key == "female_daily_survival":
        low, step = 0.99, 0.0001
    elif "daily_survival" in key:
        low, high, step = 0.8, 0.999, 0.001
    if estimate.se or estimate.varies_by_year:  # A rate near 0 or 1 cannot have that much error.
        error = 0.0 if estimate.value is None else estimate.se
        margin = step * math.ceil(max(error / 2, step) / step)
        low = round(max(low, margin), 6)
        high = round(min(high, 1 - margin), 6)
    return Control(_label(path, key), estimate.unchanged, low, high, step)


def _label(path: KeyPath, key: str) -> str:
    label = f"share of nests lost to {path[1]}" if path[0] == "events" else in_words(key)
    for table, entry in pairwise(path):
        if table == "by_attempt":
            label += f", attempt {entry}"
        elif table == "by_date" or (table == "steps" and entry != 1):
            label += f", {'on' if table == 'by_date' else 'from'} {name_day(int(entry))}"
    return label[0].upper() + label[1:]


def _counts_from_hatching(species: Species) -> bool:
    return any(
        kind.nestling_days and look_up(kind, "population.first_year_from") == "hatching"
        for _, kind in species.classes
    )


class SpeciesExplorer(Explorer):
    """Sliders for a species file's main inputs. Nothing is changed until she keeps their values.

    Parameters
    ----------
    path
        The file, which a form gives as its `OpenFile`.
    changes
        Dotted keys and their values, for a file that is not yet open.
    species
        What the file gives, if it has been loaded already.
    save
        Saves the file's new keys in place of `OpenFile.save`, and returns False if it could not.
    loader
        A form's own, so that records are fitted once for both.
    """

    def __init__(
        self,
        path: str | Path | ParameterFile | OpenFile,
        changes: Mapping[str, Any] | None = None,
        species: Species | None = None,
        *,
        save: Callable[[dict[str, Any]], bool | None] | None = None,
        loader: SpeciesLoader | None = None,
    ) -> None:
        if not isinstance(path, OpenFile):
            path = OpenFile.of(ParameterFile.read(path, changes))
        self.file = path
        self.loader = loader or SpeciesLoader()
        self._save = save
        self._box: Any = None
        self._read(species)

    def _read(self, species: Species | None = None) -> None:
        file = self.file.read()
        self.species = species or self.loader.load(file)
        self.keys = file.written
        self.paths: dict[str, KeyPath] = {}
        controls = {}
        for path, control in _sliders(self.species, self.keys):
            name = ".".join(map(str, path))
            if not (_counts_from_hatching(self.species) and name.startswith(NESTLING_DEATHS)):
                self.paths[name] = path
                controls[name] = control
        super().__init__(controls, self._draw, panels=3 if self.species.population else 2)

    def refresh(self, file: OpenFile | None = None) -> None:
        """Put the sliders at the values that the file has now, or that another file has."""
        self.file = file or self.file
        try:
            self._read()
        except InputError as error:
            if self._box is None:
                raise
            self._box.children = [widgets.HTML(literal(f"This file cannot be used yet. {error}"))]
            return
        if self._box is not None:
            self._fill()

    def _moved(self, values: Mapping[str, float]) -> dict[KeyPath, float]:
        return {
            self.paths[name]: round(value, 6)
            for name, value in values.items()
            if value != self.controls[name].value
        }

    def _keys_with(self, values: Mapping[str, float]) -> dict[str, Any]:
        keys = self.keys
        for path, value in self._moved(values).items():
            keys = with_value(keys, path, value)
        return keys

    def _species_of(self, keys: dict[str, Any]) -> Species:
        if keys == self.keys:
            return self.species
        return self.loader.load(ParameterFile(self.file.path, keys))

    def _draw(self, axes: Any, **values: float) -> str:
        sentence = draw_season(axes, self._species_of(self._keys_with(values)))
        return " ".join([sentence, *self._cautions(self._moved(values))])

    def _cautions(self, moved: Mapping[KeyPath, float]) -> Iterator[str]:
        for key, kind in (("age_classes", "age class"), ("scenarios", "scenario")):
            for name, own in (self.keys.get(key) or {}).items():
                paths = [path for path in moved if value_at(own or {}, path) is not None]
                if paths:
                    inputs = listed(dict.fromkeys(in_words(_input_of(path)) for path in paths))
                    yield f'The {kind} "{name}" keeps its own value for {inputs}.'
        if moved and self.species.renesting.given("moult_dates", "first_egg_dates"):
            yield (
                "The re-nesting curve is fitted to your dates again, as it would be in the report."
                " To keep the curve as it is, make this change in a scenario."
            )
        if _counts_from_hatching(self.species):
            yield (
                "The survival of nestlings has no sliders, because it is part of your first-year"
                " survival from hatching. Change it in a scenario, which allows for that."
            )

    def _checked_keys(self) -> dict[str, Any]:
        """What the sliders show, if it is possible and the file is still the one that they show."""
        if self.file.follow() or self.file.keys != self.keys:
            self.refresh()
            raise InputError("The file has changed, and the sliders now show it. Move them again.")
        keys = self._keys_with(self.values)
        self._species_of(keys)
        return keys

    def keep(self) -> str:
        """Put the sliders' values in the file, and say what was done."""
        keys = self._checked_keys()
        if keys == self.keys:
            return "The file has these values already. Move a slider first."
        if (self._save or self.file.save)(keys) is False:
            raise InputError("The form gives the reason.")
        if self.keys != keys:  # A form may have done this.
            self.refresh()
        return f"These values are now in {place_of(self.file.path)}."

    def save(self, path: str | Path) -> Path:
        """Write a copy of the file with the sliders' values. An existing file is never replaced."""
        path = Path(path).absolute()
        if path.suffix.lower() not in (".yaml", ".yml"):
            path = path.with_name(f"{path.name}.yaml")
        keys = self._checked_keys()
        self.file.copy_to(path)
        OpenFile(path).save(keys)
        return path

    def _save_as(self, name: str) -> str:
        if not name.strip():
            raise InputError("Type a name for the new file.")
        path = self.save(workbook_folder() / OWN_FOLDERS["species"] / file_name(name))
        return f"A copy with these values is saved as {place_of(path)}."

    def widget(self) -> Any:
        name = widgets.Text(placeholder="Name of the copy", layout={"width": "12em"})
        self._reply = widgets.HTML()
        self._buttons = [
            self._button("Keep these values", self.keep),
            name,
            self._button("Save as a copy", lambda: self._save_as(name.value)),
        ]
        self._box = widgets.VBox()
        self._fill()
        return self._box

    def _button(self, label: str, action: Callable[[], str]) -> Any:
        def clicked(_: Any) -> None:
            try:
                self._reply.value = literal(action())
            except (InputError, OSError) as error:
                self._reply.value = literal(f"Not saved. {error}")

        button = widgets.Button(description=label, layout={"width": "12em"})
        button.on_click(clicked)
        return button

    def _fill(self) -> None:
        def forget(_: Any) -> None:
            self._reply.value = ""

        self.extras = self._buttons
        self._reply.value = ""
        old = self._box.children
        *controls, image, text = super().widget().children
        text.observe(forget, "value")
        self._box.children = [*controls, self._reply, image, text]
        for part in old:
            if part is not self._reply:
                part.close()
