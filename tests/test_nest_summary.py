"""The sentences of a nest report's summary must agree with each other."""

import numpy as np
import pandas as pd
import pytest

from nestlib.analysis.fitting import analyse
from nestlib.analysis.nest_summary import paragraphs
from nestlib.options import Survival
from nestlib.survival.goodness import GoodnessOfFit


@pytest.mark.parametrize("p_value", [0.03, 0.08])
@pytest.mark.parametrize("trend, word", [(1, "worse"), (-1, "better")])
def test_the_fit_test_speaks_only_of_what_the_model_misses(p_value, trend, word):
    said = str(GoodnessOfFit(5, p_value, trend, 499))
    assert f"youngest nests survive {word} than the best model predicts" in said


@pytest.mark.parametrize("model", ["1", "site"])
def test_nest_success_that_is_no_power_of_daily_survival_is_explained(tmp_path, model):
    lasted = np.random.default_rng(1).geometric([0.005, 0.1] * 100)
    table = {
        "site": ["safe", "risky"] * 100,
        "found_date": 120,
        "end_date": 120 + np.minimum(lasted, 30),
        "fate": np.where(lasted <= 30, "failed", "fledged"),
    }
    records = tmp_path / "nests.csv"
    pd.DataFrame(table).to_csv(records, index_label="nest")
    keys = {"analysis": "survival", "records": records, "days": 30, "bootstrap": 0}
    result = analyse(Survival.check(keys | {"model": [model]}))
    said = " ".join(paragraphs(result)[0])
    power = result.average.estimate**30
    why = f"power of 30 ({power:.2f}), because survival is allowed to vary with site."
    assert (why in said) == ("power" in said) == (model == "site")
