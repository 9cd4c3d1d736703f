"""The sentences that open a species' report."""

from nestlib.fecundity.cautions import cautions, late_breeding
from nestlib.fecundity.season import Season
from nestlib.fecundity.species import Species
from nestlib.population.uncertainty import Draws
from nestlib.workbook.prose import as_list, literal


def finding(species: Species, season: Season, draws: Draws, break_even: float | None) -> list[str]:
    """A paragraph on fecundity, one on growth, and a list of warnings."""
    young = _with_interval(season.fecundity.mean, draws.intervals().get("fecundity"), 2)
    period = "year" if species.renesting.all_year else "season"
    fecundity = (
        f"**{literal(species.name)}: a female raises {young} young** to {species.count_young_at} in"
        f" a {period}, from {season.attempts.mean:.2f} attempts with a nest success of"
        f" {season.nest_success:.2f}. Females vary about that mean by"
        f" {season.fecundity.sd:.2f} (sd)."
    )
    if season.host_success is not None:
        fecundity += (
            f" The share of nests that fledge any of her own young is {season.host_success:.2f}."
        )
    warnings = as_list(f"Warning: {text}" for text in cautions(species, season))
    return [fecundity, _growth(species, season, draws, break_even), warnings]


def _growth(species: Species, season: Season, draws: Draws, break_even: float | None) -> str:
    if (growth := season.growth) is None:
        return "Add a `population` block to the file to learn whether that is enough."
    interval = draws.intervals().get("lambda")
    low, high = interval or (growth, growth)
    verdict = "can" if low > 1 else "cannot" if high < 1 else "may or may not"
    shown = _with_interval(growth, interval, 3 if abs(growth - 1) < 0.03 else 2)
    sentences = [
        f"**Lambda is {shown}: on these inputs the population {verdict} sustain itself.**",
        f"**{doubt}**" if (doubt := late_breeding(species)) else "",
        f"It exceeds 1 in {draws.chance_of_growth:.1%} of draws."
        if interval
        else "No input has a standard error, so how sure that is cannot be said.",
        "Even perfect daily survival would not bring it to 1."
        if break_even is None
        else f"It would be 1 at a nest success of {break_even:.2f}.",
        f"A generation is {season.generation_time:.1f} years." if season.generation_time else "",
    ]
    return " ".join(filter(None, sentences))


def _with_interval(value: float, interval: tuple[float, float] | None, digits: int) -> str:
    low, high = interval or (value, value)
    ends = f" (95% interval {low:.{digits}f} to {high:.{digits}f})"
    return f"{value:.{digits}f}{ends if high - low > 1e-9 else ''}"
