"""The command `season`."""

from pathlib import Path
from typing import Any

import click

from nestlib.commands.options import PATH, json_option, option, set_option
from nestlib.commands.terminal import console, print_json, print_table
from nestlib.dates import name_day


@click.command()
@click.argument("file", metavar="PARAMS", type=PATH)
@set_option
@option("--simulate females", "N", "Simulate N females.", type=int)
@option("--seed", "S", "[default: the file's, or 1]", type=click.IntRange(0, 2**32 - 1))
@json_option
def season(
    file: Path, changes: dict[str, Any], females: int | None, seed: int | None, as_json: bool
) -> None:
    """Solve a species' breeding season, without a notebook."""
    from nestlib import Species, draw_seasons, load_species, simulate_season, solve_season
    from nestlib.fecundity.cautions import cautions, late_breeding
    from nestlib.workbook.progress import progress

    species = load_species(file, changes)
    seed = species.seed if seed is None else seed
    step = progress(sum(len(kind.classes) for kind in (species, *species.scenarios.values())))

    def solve(variant: Species) -> dict[str, Any]:
        if females is None:
            season = solve_season(variant)
        else:
            season = simulate_season(variant, females=females, seed=seed)
        draws = draw_seasons(variant, draws=species.draws, seed=seed, progress=step)
        found = season.to_dict()
        if intervals := draws.intervals():
            found["intervals"] = intervals
            if "lambda" in intervals:
                found["chance_of_growth"] = draws.chance_of_growth
        return found | {"warnings": cautions(variant, season)}

    result = solve(species)
    result["scenarios"] = {name: solve(variant) for name, variant in species.scenarios.items()}
    result["notes"] = species.notes
    columns = [("As given", result), *result["scenarios"].items()]
    if as_json:
        print_json(result)
    else:
        for note in result["notes"]:
            console().print(note)
        console().print(f"The mean first egg is on {name_day(species.first_egg_day.mean)}.")
        how = "solved exactly" if females is None else f"{females:,} simulated females, seed {seed}"
        cells = [_cells(found) for _, found in columns]
        for column, variant in zip(cells, (species, *species.scenarios.values()), strict=True):
            if late_breeding(variant):
                column["Lambda"] += " (if she breeds at 1: see the warning)"
        labels = dict.fromkeys(label for column in cells for label in column)
        rows = [(label, *(column.get(label, "") for column in cells)) for label in labels]
        print_table(
            ["", *(name for name, _ in columns)],
            rows,
            f"{species.name}: {how}, rules {species.rules}",
        )
        if any("intervals" in found for _, found in columns):
            console().print("An interval is doubt about the mean, from the inputs that have an se.")
    for warning in dict.fromkeys(text for _, found in columns for text in found["warnings"]):
        console(errors=True).print(f"Warning: {warning}")


def _cells(found: dict[str, Any]) -> dict[str, str]:
    cells = {"Nest success": f"{found['nest_success']:.3f}"}
    if found["host_success"] is not None:
        cells["Nests that fledge host young"] = f"{found['host_success']:.3f}"
    cells["Clutch initiation period (days)"] = f"{found['initiation_period']:.1f}"
    for key, label in (("attempts", "Attempts"), ("broods", "Broods"), ("fecundity", "Young")):
        cells[f"{label} per female (sd among females)"] = "{mean:.3f} ({sd:.3f})".format(
            **found[key]
        )
    if found["lambda"] is not None:
        cells["Lambda"] = f"{found['lambda']:.3f}"
    for key, (low, high) in found.get("intervals", {}).items():
        if high - low > 1e-9:  # Or no input with an se reaches it.
            cells[f"95% interval for {key}"] = f"{low:.3f} to {high:.3f}"
    if "chance_of_growth" in found:
        cells["Chance that lambda exceeds 1"] = f"{found['chance_of_growth']:.1%}"
    if found["generation_time"]:
        cells["Generation time (years)"] = f"{found['generation_time']:.1f}"
    return cells
