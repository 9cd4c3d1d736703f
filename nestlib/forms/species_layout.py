"""The order of the species form, and the keys that are rival ways to give one thing.

A key that is not named here still gets a box: with its block, or else in the last section.
"""

from typing import NamedTuple

from nestlib.options import FitOptions


class Way(NamedTuple):
    """Dotted keys that go together. The first is needed, and the `folded` ones seldom are."""

    label: str
    keys: tuple[str, ...] = ()
    folded: tuple[str, ...] = ()


class Choice(NamedTuple):
    label: str
    ways: tuple[Way, ...]


class Section(NamedTuple):
    """Its `keys` set the order. One with no main key is folded away under its title."""

    title: str
    keys: tuple[str, ...]
    choice: Choice | None = None
    about: str = ""


def _within(block: str, *names: str) -> tuple[str, ...]:
    return tuple(f"{block}.{name}" for name in names)


SURVIVAL = Choice(
    "Nest survival is given as",
    (
        Way("nest success", ("nest_success.both",)),
        Way("daily survival", ("daily_survival.both",)),
        Way("success in each stage", _within("nest_success", "egg", "nestling")),
        Way("daily survival in each stage", _within("daily_survival", "egg", "nestling")),
        Way(
            "a fit to nest records",
            _within("daily_survival", "records", "model"),
            _within(
                "daily_survival",
                "except_causes",
                "day_one",
                "laying_days",
                *FitOptions.model_fields,
            ),
        ),
    ),
)
BROOD = Choice(
    "The brood is given as",
    (
        Way("young per successful nest", ("brood.young",), ("brood.sizes",)),
        Way("a clutch", _within("brood", "clutch", "hatch", "fledge")),
    ),
)
CURVE = Choice(
    "Through the season, re-nesting",
    (
        Way("is as given above, until the last day"),
        Way("falls smoothly", _within("renesting.logistic", "midpoint", "width", "peak")),
        Way("changes in steps", ("renesting.steps",)),
        Way("follows a table in a file", ("renesting.file",)),
        Way("is fitted to marked females", ("renesting.marked_females",)),
        Way("is fitted to moult dates", _within("renesting", "moult_dates", "moult_lag")),
        Way("is fitted to first-egg dates", ("renesting.first_egg_dates",)),
    ),
)
SECTIONS = (
    Section("The first nest", ("name", "first_egg_day", "egg_days", "nestling_days")),
    Section("Nest survival", ("nest_success", "daily_survival"), SURVIVAL),
    Section("Young", ("brood", "count_young_at"), BROOD),
    Section(
        "Replacement clutches and further broods",
        (
            "max_broods",
            "renesting.last_egg_day",
            "renesting.after_failure",
            "renesting.after_success",
            "wait_after_failure",
            "wait_after_success",
            "build_days",
            "max_attempts",
            "renesting.after_brood_loss",
            "renesting",
        ),
        CURVE,
    ),
    Section(
        "Survival from year to year",
        ("population",),
        about="Lambda needs this section. If you leave it empty, you get only young per female.",
    ),
    Section("Brood parasitism", ("parasitism",)),
    Section("Observations to compare with the model", ("observed",)),
)
LAST_TITLE = "Other inputs"
# These have controls of their own, or have a meaning only within an age class.
WITHOUT_A_BOX = ("analysis", "events", "scenarios", "guessed", "share", "age")

# The headline can stay in sight only if nothing between it and the notebook scrolls.
STYLE = """<style>
.jp-Cell:has(.nestlib-headline), .jp-Cell :has(.nestlib-headline) { overflow: visible !important }
.nestlib-form .nestlib-headline { position: sticky; top: 0; z-index: 2; padding: .4em .7em;
  height: auto; background: var(--jp-layout-color2) }
.jp-WindowedPanel-outer:has(.nestlib-headline) { scroll-padding-top: 6em }
.nestlib-busy .widget-html-content { opacity: .2 }
.nestlib-form .nestlib-value { width: 31em; max-width: 100% }
.nestlib-form .nestlib-choice { width: 42em }
.nestlib-form .nestlib-value .widget-label { width: 21em; text-align: left }
.nestlib-form .nestlib-unit { width: 4.5em }
.nestlib-form .nestlib-error { width: 10.5em }
.nestlib-form .nestlib-error .widget-label { width: 4em }
.nestlib-box .nestlib-help { margin: -2px 2px 2px; font-size: 90% }
.nestlib-box .nestlib-help .widget-html-content { font-size: inherit }
.nestlib-box .widget-html, .nestlib-entry { height: auto }
.nestlib-box .nestlib-mark { margin: 0 2px; flex: 0 1 auto }
.nestlib-adding { margin-top: .5em; padding-top: .5em;
  border-top: 1px solid var(--jp-border-color2) }
.nestlib-form .nestlib-entry { align-self: center }
.nestlib-form .jupyter-widget-Collapse-header { font-weight: normal }
</style>"""
