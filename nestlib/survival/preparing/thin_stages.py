"""A stage that was watched too little to have a rate of its own is merged with its neighbour.

With no failure in a stage, its rate has no finite estimate. To drop the whole stage model would
give the early days the rate of the late ones, which are watched most. The rule is ours.
"""

from dataclasses import replace

from nestlib.errors import InputError, counted
from nestlib.notices import warning
from nestlib.survival.covariates import check_formula
from nestlib.survival.faults import FaultyRecords
from nestlib.survival.fit import fit_model
from nestlib.survival.preparing.complete_cases import complete_rows
from nestlib.survival.stages import PART_OF, days_in_stages, stages_seen
from nestlib.survival.study import Study


def merge_thin_stages(study: Study) -> Study:
    """Merge stages until each has a rate, or two are left. Eggs and nestlings are kept apart."""
    order = [stage for stage, days in study.stages.items() if days] or stages_seen(study)
    if len(order) < 3 or set(stages_seen(study)) - set(order):
        return study
    lived, lost = (days.reindex(columns=order, fill_value=0) for days in days_in_stages(study))
    count = study.spells["count"]
    exposure, failures = (
        count @ (lived + lost / 2),
        count @ lost.div(lost.sum(axis=1), axis=0).fillna(0),
    )
    if exposure.all() and _can_fit(study):
        return study
    thin = min(order, key=lambda stage: (failures[stage], exposure[stage]))
    place = order.index(thin)
    beside = [stage for stage in order[max(place - 1, 0) : place + 2] if stage != thin]
    alike = [
        stage for stage in beside if {PART_OF.get(stage), PART_OF.get(thin)} != {"egg", "nestling"}
    ]
    if not alike:
        return study
    into = min(alike, key=exposure.get)
    labels = study.variables["stage"].astype(object).replace(thin, into).astype("category")
    stages = {stage: days for stage, days in study.stages.items() if stage != thin}
    if stages:
        stages[into] += study.stages[thin]
    merged = replace(study, variables=study.variables.assign(stage=labels), stages=stages)
    watched = counted(round(exposure[thin]), "nest-day")
    text = (
        f"The stage {thin} has too few failures in its {watched} for a rate"
        f" of its own, so it is merged with {into}. If {thin} really has the higher risk, nest"
        " success is too high."
    )
    return merge_thin_stages(merged.noticing(warning("stages-merged", text)))


def _can_fit(study: Study) -> bool:
    try:
        formula = check_formula("stage", study)
        fit_model(complete_rows(study, (formula,)), formula)
    except InputError as error:
        return isinstance(error, FaultyRecords)  # Merging would not help with those.
    return True
