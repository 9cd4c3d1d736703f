"""Checks of the inputs that a user gives to a paper's notebook."""

from nestlib.papers.white_2023 import PlainBird


def unprotected(now: PlainBird, scenario: PlainBird) -> str:
    """A warning if the scenario of White et al.'s Figure 5 no longer raises nest success."""
    if scenario.nest_success > now.nest_success:
        return ""
    return (
        "Warning: the scenario has its own daily survival, which is no higher than the value that"
        " you gave the species. So this scenario does not protect the nests."
    )
