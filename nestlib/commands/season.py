"""The command `season`."""

from dataclasses import replace
from pathlib import Path

import click

from nestlib.commands.options import PATH, json_option, option, set_option, typed_changes
from nestlib.commands.terminal import Terminal


@click.command()
@click.argument("file", metavar="PARAMS", type=PATH)
@set_option
@option("--simulate females", "N", "Simulate N females.", type=int)
@option(
    "--seed",
    "S",
    "The random seed.  [default: the seed in the file, or 1]",
    type=click.IntRange(0, 2**32 - 1),
)
@json_option
def season(
    file: Path, texts: dict[str, str], females: int | None, seed: int | None, as_json: bool
) -> None:
    """Calculate a species' breeding season, without a notebook."""
    from nestlib.analysis.progress import progress
    from nestlib.analysis.species import analyse_species
    from nestlib.fecundity.species import Species
    from nestlib.keys import root
    from nestlib.sections.species import SECTIONS

    changes = typed_changes(texts, root(Species), Path())
    result = analyse_species(file, changes, simulate=females, seed=seed)
    variants = (result.species, *result.species.scenarios.values())
    result = replace(result, progress=progress(sum(len(variant.classes) for variant in variants)))
    result.to_dict()  # Everything is worked out before anything is printed.
    Terminal().show(result, SECTIONS, as_json)
