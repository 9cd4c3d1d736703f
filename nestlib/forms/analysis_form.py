"""The controls that choose the rows, models and groups of an analysis of nest records."""

from collections.abc import Iterator
from typing import Any

from nestlib.errors import InputError
from nestlib.forms import model_ticks, row_ticks
from nestlib.forms.look import problem, reason
from nestlib.forms.reading_form import LABELS, OWN_MODEL, ROWS, Section, as_control
from nestlib.forms.records_preview import MOST_CATEGORIES, TYPED, as_list, omitting
from nestlib.forms.row_ticks import Value
from nestlib.notices import Option
from nestlib.options import FATE_KEYS
from nestlib.parameters.yaml_text import as_key
from nestlib.survival.covariates import check_formula
from nestlib.words import as_label, model_in_words
from nestlib.workbook.prose import literal

IN_WORDS = {"Time": "Date in the season", "NestAge": "Nest age", "year": "A trend over the years"}
WITH_CONTROLS = {*LABELS, *FATE_KEYS, "analysis", "name", "records", "nests", "sheet", "column"}
WITH_CONTROLS |= {"where", "model", "labels"}
ABOUT_DAYS = (
    "For nest success, give the days from first egg to fledging; or to hatching, if you follow"
    " nests only that far."
)


class AnalysisSection(Section):
    def parts(self, counts: Any) -> list[Any]:
        """The `counts` go just below the ticks that change them."""
        controls = self.controls
        title = str(self.preview.keys.get("name") or "")
        first_row = [
            controls.text("name", "Title", title, lambda text: self.change(name=text.strip())),
            *self._number("days", "such as 26, or egg=15, nestling=11"),
        ]
        settings = [controls.column(f"{n} box", self._number(n)) for n in TYPED if n != "days"]
        more = {"More settings": controls.grid("settings", settings, heading=False)}
        covariates, groups = self._ticks()
        return [
            controls.html("about days", ABOUT_DAYS),
            controls.row("title and days", first_row),
            controls.html("rows heading", f"<b>{ROWS}</b>"),
            *self._rows(),
            controls.grid("Covariates: what might affect survival?", covariates),
            controls.grid(
                "Random effects: which groups of nests may have similar survival?", groups
            ),
            counts,
            *self._models(),
            controls.grid("Names to show in the report (optional)", list(self._labels())),
            controls.grid("Groups", [self._groups()]),
            controls.folds("more settings", more),
            controls.html("other keys", self._other_keys()),
        ]

    def _number(self, name: str, hint: str = "automatic") -> list[Any]:
        """A box, and any mistake in it. The file holds what she typed, even then."""
        now = self.preview.keys.get(name)
        if isinstance(now, dict):
            now = ", ".join(f"{stage}={days}" for stage, days in now.items())
        text = "" if now is None else str(now)
        mistake = self.preview.mistakes.get(name)
        if mistake and name == "days":
            mistake += " Write only the number, such as 26, or write egg=15, nestling=11."

        def typed(text: str) -> None:
            self.change(**{name: _as_value(text)})

        return [
            self.controls.text(name, LABELS[name], text, typed, hint),
            self.controls.html(
                f"{name} mistake", problem(LABELS[name], mistake) if mistake else ""
            ),
        ]

    @property
    def _where(self) -> str:
        return self.preview.inputs.where or ""

    def _rows(self) -> list[Any]:
        folds = {}
        for name, values in self.preview.values.items():
            kept = row_ticks.ticks_in(self._where, name, values)
            ticks = list(self._values(name, values, kept))
            chosen = "all" if kept == values else f"{len(kept)} of {len(values)}"
            folds[f"{name}: {chosen}"] = self.controls.row(f"values of {name}", ticks)
        hint = "All rows. Untick values above, or write a condition such as height > 2"
        condition = self.controls.text(
            "where", "Condition", self._where, lambda text: self.change(where=text.strip()), hint
        )
        condition.layout.width = "98%"
        return [self.controls.folds("rows", folds), condition]

    def _values(self, name: str, values: list[Value], kept: list[Value]) -> Iterator[Any]:
        def keep(chosen: list[Value]) -> None:
            self.change(where=row_ticks.with_ticks(self._where, name, values, chosen))

        def tick(value: Value) -> Any:
            label = "(blank)" if value is None else as_label(value)
            others = [other for other in kept if other != value]
            return self.controls.tick(
                f"{name} is {label}",
                label,
                value in kept,
                lambda ticked: keep([*others, value] if ticked else others),
            )

        yield self.controls.tick(
            f"every {name}", "(all)", kept == values, lambda ticked: keep(values if ticked else [])
        )
        yield from map(tick, values)

    @property
    def _formulas(self) -> list[str]:
        return self.preview.inputs.model or self.preview.default_models

    def _set_models(self, models: list[str]) -> None:
        typed = {str(model): model for model in as_list(self.preview.keys.get("model"))}
        if models == ["1"] == self.preview.default_models:
            models = []
        self.change(model=[typed.get(model, model) for model in models])

    def _ticks(self) -> tuple[list[Any], list[Any]]:
        """What a model uses keeps its tick, even if the records would no longer offer it."""
        covariates, groups = self.preview.offered
        terms = model_ticks.terms_in(self._formulas)
        covariates = [*covariates, *filter(str.isidentifier, terms)]
        groups = [*groups, *model_ticks.RANDOM.findall(" ".join(terms))]

        def tick(control: str, label: str, term: str) -> Any:
            def changed(ticked: bool) -> None:
                if ticked:
                    self._set_models(model_ticks.ticked(self._formulas, term))
                else:
                    self._set_models(model_ticks.without(self._formulas, term.__eq__))

            return self.controls.tick(control, label, term in terms, changed)

        return (
            [tick(f"covariate {n}", IN_WORDS.get(n, n), n) for n in dict.fromkeys(covariates)],
            [
                tick(f"random effect {n}", f"{n} (random effect)", model_ticks.random_term(n))
                for n in dict.fromkeys(groups)
            ],
        )

    def _models(self) -> list[Any]:
        controls = self.controls
        models = self.preview.inputs.model
        lines = [self._model(place, models) for place in range(len(models))]
        heading = "<b>Models to compare</b>"
        if not models and self._formulas == ["stage"]:
            heading += "<br>Each stage will have its own daily survival, if the records allow it."
        elif not models:
            heading += "<br>Daily survival will be constant."
        # The box holds only what is not yet a choice, so a drawing leaves its text alone.
        box = controls.entry("own model", OWN_MODEL, "such as NestAge + I(NestAge^2)")
        adding = [box, controls.button("add model", "Add this model", self._add_model)]
        return [
            controls.html("models heading", heading),
            controls.column("models", lines),
            controls.row("adding a model", adding),
            controls.html("model mistake", ""),
        ]

    def _model(self, place: int, models: list[str]) -> Any:
        others = models[:place] + models[place + 1 :]
        parts = [
            self.controls.button(
                f"remove model {place}", "Remove", lambda: self._set_models(others)
            ),
            self.controls.html(f"model {place}", literal(model_in_words(models[place]))),
        ]
        return self.controls.row(f"line of model {place}", parts)

    def _add_model(self) -> None:
        box = self.controls["own model"]
        text = box.value.strip()
        records = self.preview.records
        try:
            if not text:
                raise InputError("Type a formula in the box first, such as Time + habitat.")
            if not records:
                raise InputError("The records must be read first. See section 2.")
            check_formula(text, records)
        except InputError as error:
            why = reason(error, as_control)
            self.controls["model mistake"].value = problem("That model was not added.", why)
            return
        box.value = ""
        self._set_models(list(dict.fromkeys([*self._formulas, text])))

    def _labels(self) -> Iterator[Any]:
        labels = self.preview.inputs.labels
        study = self.preview.study
        names = list(filter(str.isidentifier, model_ticks.terms_in(self.preview.inputs.model)))
        for formula in study.formulas if study and self.preview.inputs.model else ():
            names += sorted(formula.columns | formula.grouping)

        def box(name: str) -> Any:
            def typed(text: str) -> None:
                new = labels | {name: text.strip()}
                self.change(labels=new if text.strip() else omitting(labels, name))

            return self.controls.text(f"label {name}", name, labels.get(name, ""), typed)

        return map(box, dict.fromkeys([*names, *labels]))

    def _groups(self) -> Any:
        choices = [("none", "")]
        if records := self.preview.records:
            for name in self.preview.offered[1]:
                if records.variables[name].nunique() <= MOST_CATEGORIES:
                    choices.append((name, name))
        now = self.preview.inputs.by or ""
        return self.controls.menu("by", choices, now, self.setter("by"), LABELS["by"])

    def _other_keys(self) -> str:
        others = omitting(self.preview.keys, *WITH_CONTROLS)
        if others.get("daily"):
            others["daily"] = others["daily"].name
        if not others:
            return ""
        keys = "; ".join(as_key(Option(*pair)) for pair in others.items())
        return literal(f"The parameter file also has these keys, which are kept and used: {keys}.")


def _as_value(text: str) -> int | str | dict[str, Any]:
    """A whole number, or one for each stage, if that is what the text holds."""
    text = text.strip()
    stages = [part.split("=") for part in text.split(",")]
    if all(len(pair) == 2 for pair in stages):
        return {stage.strip(): _as_value(days) for stage, days in stages}
    return int(text) if text.isdecimal() and len(text) < 10 else text
