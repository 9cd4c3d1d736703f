import calibration
import numpy as np
import pandas as pd
import pytest
from conftest import CASES, FIELD_DATA, ROOT, needs_field_data
from made_up import mallard_like
from pytest import approx
from scipy.special import expit

import nestlib
from nestlib import InputError, fit_survival, read_nests
from nestlib.survival import likelihood

SKIP = ["--skip-invalid"]
MALLARDS = mallard_like(400, 1).assign(site=np.tile(["north", "south"], 200))


@needs_field_data
@pytest.mark.parametrize(
    "file, words, model, deviance, aicc, expected",
    [
        ("mallard.txt", [], "1", 1567.1159, 1569.1165, [0.9528288, 0.0025925]),
        ("mallard.inp", [], "1", 1567.1159, 1569.1165, [0.9528288, 0.0025925]),
        ("mallard.txt", [], "Native + Planted + Wetland", 1563.9506, 1571.9572, []),
        (
            "mallard.txt",
            [],
            "Robel",
            1566.7729,
            1570.7748,
            [2.908839, 0.027270, 0.174430, 0.046615],
        ),
        ("mallard.txt", [], "PpnGrass", 1563.3658, 1567.3678, []),
        ("mallard.txt", [], "Time", 1566.8245, 1570.8264, []),
        ("mallard.txt", [], "NestAge", 1560.0640, 1564.0659, []),
        (
            "mallard.txt",
            [],
            "NestAge + PpnGrass",
            1557.0056,
            1563.0096,
            [2.425537, 0.018775, 0.368937, 0.188391, 0.007464, 0.210454],
        ),
        *(
            (file, [], *row)
            for file in ("killdeer.inp", "killdeer.xlsx")
            for row in [
                ("1", 42.51028, 44.52951, [0.9722669, 0.0111679]),
                ("Time", 40.97847, 45.03644, [4.937299, -0.062286]),
                ("Time + I(Time**2)", 38.08174, 44.19824, []),
            ]
        ),
        ("chat.txt", [], "1", 209.0777, None, [0.9480658, 0.0097328]),
        (
            "chat.txt",
            ["--where", "notna(nest_ht)"],
            "parastat + patsize",
            193.9987,
            None,
            [None, 1.0350, -1.0844, None, 0.5201, 0.5094],
        ),
        ("elepaio.csv", [], "1", 753.0677, None, [0.9689677, 0.0028749]),
        ("elepaio.csv", [], "NestAge + tmt", 742.3292, None, []),
        ("bobwhite.inp", SKIP, "1", 1194.7022, None, [0.9669261, 0.0027888]),
        ("wood_thrush.csv", SKIP, "1", 131.6959, None, [0.9719821, 0.0061795]),
    ],
)
def test_reference_fits(command, file, words, model, deviance, aicc, expected):
    found = command(
        "survival", FIELD_DATA / file, "--model", model, "--bootstrap", 0, "--json", *words
    )
    (fit,) = found["models"]
    assert fit["deviance"] == approx(deviance, abs=0.001)
    assert aicc is None or fit["aicc"] == approx(aicc, abs=0.001)
    figures = [term[key] for key in ("estimate", "se") for term in fit["coefficients"].values()]
    for ours, theirs in zip(
        [found["constant"][key] for key in ("dsr", "se")] if model == "1" else figures,
        expected,
        strict=False,
    ):
        assert theirs is None or ours == approx(theirs, abs=1e-4)


@needs_field_data
def test_other_reference_values(command):
    assert command("survival", FIELD_DATA / "mallard.txt", "--json")["mayfield"]["dsr"] == approx(
        0.951926, abs=1e-6
    )
    assert command("survival", FIELD_DATA / "elepaio.csv", "--json")["causes"]["predation"][
        "daily"
    ] == approx(0.012633, abs=1e-6)
    with pytest.raises(InputError, match="row 271"):
        read_nests(FIELD_DATA / "bobwhite.inp")


def test_the_fit_is_the_top_of_a_likelihood_written_day_by_day():
    nests = MALLARDS.head(150).assign(Freq=np.tile([1, 2, 3], 50))
    fit = fit_survival(nests, "Time + NestAge + PpnGrass").best

    def deviance(b):
        total = 0
        for n in nests.itertuples():
            t = np.arange(n.FirstFound, n.LastChecked)
            s = expit(b[0] + b[1] * (t - 1) + b[2] * (n.AgeDay1 + t - 1) + b[3] * n.PpnGrass)
            total += n.Freq * np.log(
                s[t < n.LastPresent].prod() * (1 - s[t >= n.LastPresent].prod() if n.Fate else 1)
            )
        return -2 * total

    b = fit.coefficients
    assert fit.deviance == approx(deviance(b))
    # A twentieth of a standard error along any axis of the covariance costs 1/400 either way.
    for step in np.linalg.cholesky(fit.covariance).T / 20:
        assert [deviance(b + step) - fit.deviance, deviance(b - step) - fit.deviance] == approx(
            [1 / 400] * 2, rel=0.01
        )


def test_a_large_fit_takes_the_same_answer_as_its_parts():
    small = fit_survival(MALLARDS, "NestAge * site").best
    large = fit_survival(pd.concat([MALLARDS] * 100, ignore_index=True), "NestAge * site").best
    assert large.coefficients == approx(small.coefficients, abs=1e-6)
    assert large.covariance == approx(small.covariance / 100, rel=1e-4)


def test_fractional_exposures():
    table = pd.DataFrame({"exposure": 2.5, "failed": [0] * 8 + [1] * 2, "date": np.arange(10, 20)})
    assert nestlib.constant_survival(read_nests(table)).estimate == approx(0.8 ** (1 / 2.5))
    fit = fit_survival(table.assign(failed=[0, 1, 0, 0, 0, 0, 0, 1, 0, 0]), "Time").best
    s = expit(
        fit.coefficients[0]
        + fit.coefficients[1] * (np.arange(10, 20)[:, None] - 3.5 + np.arange(3))
    )
    survives = (s ** [1, 1, 0.5]).prod(axis=1)
    assert fit.deviance == approx(
        -2 * np.log(np.where(np.isin(np.arange(10), [1, 7]), 1 - survives, survives)).sum()
    )


def test_ways_of_writing_one_model_agree():
    forms = ["Time + I(Time**2)", "~ Time + I(Time^2)", "poly(Time, 2)"]
    assert len({round(fit_survival(MALLARDS, form).best.deviance, 6) for form in forms}) == 1
    renamed = MALLARDS.rename(columns={"PpnGrass": "Grass (%)", "site": "study.site"})
    assert fit_survival(renamed, "`Grass (%)` + factor(study.site)").best.deviance == approx(
        fit_survival(MALLARDS, "PpnGrass + site").best.deviance
    )
    assert len(fit_survival(MALLARDS, ["Time + site", "site+Time", "1"]).fits) == 2


def test_groups_equal_a_factor_and_averaging_follows_the_weights():
    records = read_nests(MALLARDS)
    groups, by_site = (
        nestlib.survival_by(records, "site"),
        fit_survival(records, "site").daily_survival(site=["north", "south"]),
    )
    assert groups[["dsr", "se", "low", "high"]].to_numpy() == approx(by_site.to_numpy(), abs=1e-6)
    both, constant = fit_survival(records, ["site", "1"]), nestlib.constant_survival(records)
    table = both.table()
    assert table["weight"]["site"] / table["weight"]["1"] == approx(
        np.exp((table["aicc"]["1"] - table["aicc"]["site"]) / 2)
    )
    expected = (
        table["weight"]["site"] * groups["dsr"]["north"] + table["weight"]["1"] * constant.estimate
    )
    assert both.daily_survival(site="north")["estimate"][0] == approx(expected)


def test_nest_success_multiplies_over_one_nests_life():
    models = fit_survival(MALLARDS, "Time + NestAge")
    b, age = models.best.coefficients, np.arange(30)
    found = models.nest_success(30, first_egg=[5, 25], first_age=0)["estimate"]
    assert found.tolist() == approx(
        [expit(b[0] + b[1] * (start + age) + b[2] * age).prod() for start in (5, 25)]
    )
    constant = nestlib.constant_survival(models.records)
    assert fit_survival(MALLARDS).nest_success(35).iloc[0].tolist() == approx(
        list(vars(constant**35).values())
    )


def test_success_by_stage(command):
    found = command(
        "survival",
        ROOT / "params/records/made_up_nests.csv",
        "--model",
        "stage",
        "--days",
        "egg=15,nestling=11",
        "--json",
    )
    stages = found["groups"]["stage"]
    assert found["nest_success"]["estimate"] == approx(
        stages["egg"]["dsr"] ** 15 * stages["nestling"]["dsr"] ** 11
    )


def test_competing_risks_match_the_multinomial():
    table = pd.DataFrame(
        {"exposure": 1, "fate": ["active"] * 950 + ["depredated"] * 40 + ["flooded"] * 10}
    )
    risks = nestlib.competing_risks(read_nests(table), days=20)
    assert risks["daily"].tolist() == approx([0.04, 0.01])
    assert risks["daily_se"].tolist() == approx(np.sqrt([0.04 * 0.96 / 1000, 0.01 * 0.99 / 1000]))
    assert risks["overall"].sum() == approx(1 - 0.95**20)


def test_all_models_use_the_same_rows_and_none_is_dropped_unasked():
    gappy = MALLARDS.assign(PpnGrass=MALLARDS["PpnGrass"].mask(MALLARDS.index == 7))
    with pytest.raises(InputError, match="row 7: PpnGrass is blank"):
        fit_survival(gappy, ["1", "PpnGrass"])
    models = fit_survival(gappy, ["1", "PpnGrass"], skip_invalid=True)
    assert models.table()["deviance"]["1"] == approx(fit_survival(MALLARDS.drop(7)).best.deviance)
    assert [fault.row for fault in models.records.excluded] == [7]


@pytest.mark.parametrize(
    "model, message",
    [
        ("PpnGras", "no column PpnGras. Did you mean PpnGrass"),
        ("PpnGrass + double", "PpnGrass, double are collinear"),
        ("safe", "separation in safe"),
        ("Time^2", r"write I\(Time\*\*2\)"),
        ("log(zero)", "no finite value in row"),
        ("same", "same for every nest"),
        ("typo", "row 3: typo is 'tall'"),
        ("C(PpnGrass)", "over 200 coefficients"),
        ("Fate ~ site", "right-hand side"),
        ("site +", "cannot be read"),
    ],
)
def test_a_faulty_model_gets_a_plain_message(model, message):
    table = MALLARDS.assign(
        double=2 * MALLARDS["PpnGrass"],
        safe=1 * ((MALLARDS["Fate"] == 0) & (MALLARDS.index < 40)),
        zero=MALLARDS.index,
        same=1,
        typo=MALLARDS["PpnGrass"].astype(str).mask(MALLARDS.index == 3, "tall"),
    )
    with pytest.raises(InputError, match=message):
        fit_survival(table, model)


def test_failure_to_converge_is_reported(monkeypatch):
    monkeypatch.setattr(likelihood, "STEPS", 1)
    with pytest.raises(InputError, match="did not converge"):
        fit_survival(MALLARDS, "1")


@pytest.mark.parametrize(
    "code",
    [
        "open('touched', 'w')",
        "__import__('pathlib').Path('touched').touch()",
        "PpnGrass.to_csv('touched')",
        "[open('touched', 'w') for x in site]",
        "(lambda: open('touched', 'w'))()",
        "log(PpnGrass, out=open('touched', 'w'))",
        "site.__class__",
        "site[0]",
        'f\'{open("touched", "w")}\'',
        "9**9**9",
        "'a' * 99999999999",
        "`a`(open('touched', 'w'))",
    ],
)
def test_a_formula_or_condition_runs_no_code(here, code):
    for attempt in (code, f"I({code})", f"{{{code}}}", f"C(site, {code})"):
        with pytest.raises(InputError):
            fit_survival(MALLARDS, attempt)
    with pytest.raises(InputError):
        read_nests(MALLARDS, where=f"PpnGrass > {code}")
    assert not list(here.iterdir())


def test_a_condition_that_matches_no_such_value_is_refused():
    with pytest.raises(InputError, match=r"no site is nrth\. Did you mean 'north'"):
        read_nests(MALLARDS, where="site != 'nrth'")
    assert (
        read_nests(MALLARDS, where="site in ['north'] and not 0.2 < PpnGrass <= 1").nests
        == ((MALLARDS["site"] == "north") & (MALLARDS["PpnGrass"] <= 0.2)).sum()
    )


@pytest.mark.slow
def test_intervals_cover():
    assert (
        calibration.survival_coverage(150).between(0.9, 0.995).all()
    )  # 95% within 3 standard errors


@pytest.mark.slow
@pytest.mark.parametrize(
    "case, studies, low, high",
    [
        ("one risk, MARK's columns, no ages", 120, 0.005, 0.11),
        ("Green's mixture, found by day 3, no ages", 15, 0.8, 1),
        ("Green's mixture, found at any age", 20, 0.65, 1),
    ],
)
def test_size_and_power_of_the_fit_test(case, studies, low, high):
    assert low <= calibration.rejections(case, studies, replicates=39) <= high


def test_the_fit_test_ignores_the_order_of_rows():
    first, second = (
        nestlib.goodness_of_fit(fit_survival(table), replicates=99)
        for table in (MALLARDS, MALLARDS[::-1])
    )
    assert first.p_value == second.p_value


def test_two_risks_are_recovered():
    log = pd.concat(
        calibration.study([0.02, 0.2], seed, 0).assign(nest=lambda t, s=seed: t["nest"] + 1000 * s)
        for seed in range(30)
    )
    found = nestlib.fit_two_risks(read_nests(log))
    assert (found.risky_share, found.high_risk, found.low_risk) == approx((0.5, 0.2, 0.02), rel=0.1)
    assert (1 - found.one_risk) ** 20 < found.nest_success(20) == approx(0.3396, abs=0.015)


def test_the_printed_report_says_what_was_read(command):
    printed = command("survival", CASES / "intervals_fate_1_survived.csv", "--days", 20)
    assert (
        "The records show that fate 0 means failed" in printed
        and "0.9573" in printed
        and f"{0.9573436**20:.4f}" in printed
    )


def test_a_formula_finds_a_column_in_any_case_but_keeps_its_own_time():
    shouting = MALLARDS.rename(columns=str.upper).assign(time=MALLARDS.index % 24)
    ours, theirs = (nestlib.fit_survival(t, "Time + log(PpnGrass)") for t in (MALLARDS, shouting))
    assert theirs.best.deviance == approx(ours.best.deviance)


@pytest.mark.parametrize("form", ["{}", "site * {}", "({} + site)^2", "log({})", "I(2 * {})"])
def test_a_column_called_intercept_is_not_the_models_own(here, command, form):
    found = []
    for name in ("PpnGrass", "Intercept"):
        MALLARDS.rename(columns={"PpnGrass": name}).to_csv("nests.csv", index=False)
        words = ["--model", form.format(name), "--at", f"{name}=0.9", "--days", 35]
        result = command("survival", "nests.csv", *words, "--bootstrap", 0, "--json")
        terms = result["models"][0]["coefficients"].values()
        found.append([result["nest_success"]["estimate"], *(term["estimate"] for term in terms)])
    assert found[1] == approx(found[0])


def test_intervals_become_days_and_what_is_left_of_one():
    lengths, begins = np.array([2.5, 0, 1]), np.array([0, 9, 0.25])
    by_day, whole = (likelihood.split_into_rows(lengths, daily, begins) for daily in (True, False))
    assert [list(part) for part in by_day] == [
        [0, 3, 3, 4], [0, 0, 0, 2], [0, 1, 2, 0.25], [1, 1, 0.5, 1]
    ]  # fmt: skip
    assert [list(part) for part in whole] == [[0, 1, 1, 2], [0, 2], [0, 0.25], [2.5, 1]]


@pytest.mark.slow
def test_the_rough_start_fits_every_tenth_nest():
    """A slip here would only slow a large fit, so no other test would see it."""
    sample = fit_survival(MALLARDS, "NestAge + PpnGrass").best.sample()
    tenth = fit_survival(
        MALLARDS[MALLARDS.eval("LastChecked > FirstFound")][::10], "NestAge + PpnGrass"
    ).best
    value, gradient, _ = likelihood.evaluate(likelihood._every_tenth(sample), tenth.estimates)
    assert (-2 * value, *gradient) == approx((tenth.deviance, 0, 0, 0), abs=1e-6)
