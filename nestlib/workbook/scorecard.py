"""Our numbers beside the published ones, which live as data in `published/`."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from nestlib.parameters.yaml_text import parse_yaml
from nestlib.schema import Block

PUBLISHED = Path(__file__).parent / "published"
COLUMNS = ["claim", "source", "published", "computed", "tolerance", "verdict", "note"]
PAPERS = {
    "mayfield_1961": "Mayfield 1961",
    "green_1977": "Green 1977",
    "donovan_2008": "Donovan et al. 2008",
    "white_2023": "White et al. 2023",
}
# Keys that cannot move a published number.
INCIDENTAL = {"simulation", "seed", "sweep", "females", "draws", "name", "observed"}
OTHER_INPUTS = "The inputs of this run are not the paper's."
RECOMPUTED_TO = 1e-5  # The independent recomputation is kept to six significant digits.


def claims(analysis: str | None = None) -> pd.DataFrame:
    table = pd.read_csv(PUBLISHED / "claims.csv", encoding="utf-8").fillna({"note": ""})
    return table[table["claim"].str.startswith(analysis.split("_")[0] if analysis else "")]


def published_inputs(analysis: str) -> dict[str, Any]:
    published, _ = parse_yaml((PUBLISHED / "inputs.yaml").read_text(encoding="utf-8"), "inputs")
    return dict(published.get(analysis, {}))


def as_published(analysis: str, inputs: Block) -> Block:
    """The paper's inputs, with the run's own wherever they cannot move a published number."""
    published = published_inputs(analysis)
    for key, value in inputs:
        if key in INCIDENTAL or type(inputs).model_fields[key].is_required():
            published.setdefault(key, value)
        if seen := getattr(value, "observed", None):  # A species keeps the run's own observations.
            published[key] = {**published[key], "observed": seen}
    return type(inputs).check(published)


def departures(analysis: str, inputs: Block) -> list[str]:
    """The keys in which a run's inputs are not the paper's."""
    if getattr(inputs, "species", None):
        return ["species"]
    paper = as_published(analysis, inputs)
    keys = list(dict.fromkeys(_differences(inputs.model_dump(), paper.model_dump(), "")))

    def inherited(key: str) -> bool:
        """A scenario takes on each change to its species."""
        in_species = re.sub(r"\.scenarios\.[^.]+", "", key)
        return in_species != key and in_species in keys

    return [key for key in keys if not inherited(key)]


def _differences(ours: Any, theirs: Any, key: str) -> Iterator[str]:
    if isinstance(ours, dict) and isinstance(theirs, dict) and ours.keys() == theirs.keys():
        for inner in ours:
            if inner not in INCIDENTAL:
                yield from _differences(ours[inner], theirs[inner], f"{key}.{inner}".lstrip("."))
    elif ours != theirs:
        yield re.sub(r"\.(value|logit|log|se|all causes)$", "", key)


def score(analysis: str, values: Mapping[str, float | None], paper_inputs: bool) -> pd.DataFrame:
    """The paper's rows of the scorecard.

    A claim has `failed` if it is missing or outside its tolerance. One that is known to differ
    has no tolerance, and fails if it leaves the independent recomputation.
    """
    table = claims(analysis).copy()
    table["computed"] = table["claim"].map(values).astype(float)
    differs = table["tolerance"].isna()
    target = table["published"].mask(differs, table["recomputed"])
    allowed = table["tolerance"].mask(differs, RECOMPUTED_TO * target)
    holds = (table["computed"] - target).abs() <= allowed + 1e-12
    if not paper_inputs:
        table["verdict"], table["note"] = "other inputs", OTHER_INPUTS
    table["verdict"] = table["verdict"].where(holds, "failed")
    return table[COLUMNS]


def score_runs(results: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """The rows for each paper's results.json."""
    return pd.concat(
        score(paper, found["values"], found["provenance"].get("paper_inputs", False))
        for paper, found in results.items()
    )


def with_earlier_rows(scored: pd.DataFrame, earlier: Path) -> pd.DataFrame:
    """Papers that were not run keep their rows, as they keep their folders."""
    with contextlib.suppress(OSError, ValueError):
        scored = pd.concat([scored, pd.read_csv(earlier, usecols=COLUMNS)])
    return claims()[["claim"]].merge(scored.drop_duplicates("claim"))


def in_words(scored: pd.DataFrame) -> pd.DataFrame:
    """Rows of the scorecard by claim, with `what` each is for a reader."""
    return scored.merge(claims()[["claim", "what"]]).set_index("claim")
