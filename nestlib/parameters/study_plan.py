"""The keys of a `study_plan` file."""

from typing import Annotated, Literal

from nestlib.schema import Seed, declare, whole
from nestlib.survival.planning import Nests, StudyDesign


class StudyPlan(StudyDesign):
    analysis: Literal["study_plan"]
    """The notebook that runs this file."""
    nests: Nests = declare("nests found in each group", min_length=1)
    """The nests found in each group: one number, or a list to compare. The first is simulated."""
    studies: Annotated[int, whole(100, 10_000)] = declare("studies simulated", default=2000)
    """The number of simulated studies."""
    seed: Seed = 1
    """The random seed for those studies."""
