"""Formulas and values, in words for a reader."""

import re
from typing import Any


def model_in_words(formula: str) -> str:
    """A formula with "constant" in place of the intercept, 1."""
    return re.sub(r"^~?1(?= *\+|$)", "constant", formula)


def as_label(value: Any) -> str:
    """Text for a cell, in which 3.0 is 3."""
    return f"{value:.15g}" if isinstance(value, float) else str(value)
