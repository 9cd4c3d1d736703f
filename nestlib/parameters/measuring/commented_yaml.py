"""A species file in the writing, in which each number says where it came from."""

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
    remarks: list[str] = field(default_factory=list)

    def write(self, source: str, **keys: Any) -> None:
        comment = textwrap.fill(source, 100, initial_indent="# ", subsequent_indent="# ")
        # A block of plain values goes on one line, but the file's own keys each have theirs.
        nested = any(isinstance(value, dict | list) for value in keys.values())
        style = None if nested else False
        text = dump_yaml(keys, default_flow_style=style, width=100)
        self.lines.append(f"\n{comment}\n{text}")

    def guess(self, why: str, **keys: Any) -> None:
        self.guessed += keys
        self.write(f"FILL IN: this is a guess. {why}", **keys)


def rounded(**numbers: float) -> dict[str, float]:
    return {key: round(float(number), 4) for key, number in numbers.items()}


def tenths(value: float) -> float:
    return round(float(value), 1)
