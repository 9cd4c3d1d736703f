"""Each function takes a result and an optional `ax`, returns the axes and saves nothing.

Examples
--------
>>> import nestlib
>>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
>>> len(nestlib.plots.counts(nestlib.solve_season(bird)))
3
"""

from nestlib.plots.diagrams import females, season_flow, tree
from nestlib.plots.papers import (
    bias_map,
    fecundity_histograms,
    fecundity_outlines,
    fecundity_range,
    fecundity_ranges,
    knock_on,
    observed_and_modelled,
)
from nestlib.plots.season import count, counts, first_eggs, states
from nestlib.plots.tables import (
    band,
    bars,
    effect,
    fan,
    futures,
    histogram,
    lines,
    ranges,
    side_by_side,
    timeline,
)

__all__ = [
    "band",
    "bars",
    "bias_map",
    "count",
    "counts",
    "effect",
    "fan",
    "fecundity_histograms",
    "fecundity_outlines",
    "fecundity_range",
    "fecundity_ranges",
    "females",
    "first_eggs",
    "futures",
    "histogram",
    "knock_on",
    "lines",
    "observed_and_modelled",
    "ranges",
    "season_flow",
    "side_by_side",
    "states",
    "timeline",
    "tree",
]
