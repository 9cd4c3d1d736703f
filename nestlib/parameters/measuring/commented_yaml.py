"""A species file in the writing, in which each number says where it came from."""

import math
import textwrap
from dataclasses import dataclass, field
from typing import Any

from nestlib.parameters.yaml_text import dump_yaml

FEWEST = 5  # nests behind a mean


@dataclass
class CommentedYaml:
    """The file so far."""

    lines: list[str] = field(default_factory=list)
    guessed: list[str] = field(default_factory=list)
    remarks: dict[str, float] = field(default_factory=dict)

    def write(self, source: str, **keys: Any) -> None:
        # A block of plain values goes on one line, but the file's own keys each have theirs.
        nested = any(isinstance(value, dict | list) for value in keys.values())
        style = None if nested else False
        text = dump_yaml(keys, default_flow_style=style, width=100)
        self.lines.append(comment(source) + text)

    def guess(self, why: str, **keys: Any) -> None:
        self.guessed += keys
        self.write(
            f"FILL IN if still listed under guessed. About the original guess: {why}", **keys
        )

    def remark(self, text: str, change: float = math.inf) -> None:
        """`change` is the share by which the young per female could be wrong, if it is known."""
        self.remarks[text] = abs(change)


def comment(text: str) -> str:
    wrapped = textwrap.fill(text, 100, initial_indent="# ", subsequent_indent="# ")
    return f"\n{wrapped}\n"


def rounded(**numbers: float) -> dict[str, float]:
    return {key: round(float(number), 4) for key, number in numbers.items()}


def tenths(value: float) -> float:
    return round(float(value), 1)
