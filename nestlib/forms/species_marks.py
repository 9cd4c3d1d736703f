"""What is shown beside each box of the species form: a mistake, a missing value or a guess."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from nestlib.keys import Key
from nestlib.parameters.values import value_at, with_value
from nestlib.schema import KeyPath

NEEDED = "This is still needed."
FILE_AND_LINE = re.compile(r"^.*?\.ya?ml(, line \d+|, as changed)?: ")
PARTS = {"value": "", "se": "SE: ", "year_sd": "Year SD: "}


def dotted(path: KeyPath) -> str:
    return ".".join(map(str, path))


def is_within(path: KeyPath, block: str) -> bool:
    return f"{dotted(path)}.".startswith(f"{block}.")


def _overlaps(path: KeyPath, guess: str) -> bool:
    """A guess may name a block of boxes, or a part of the value in one box."""
    return is_within(path, guess) or guess.startswith(f"{dotted(path)}.")


def has_value(keys: Mapping[str, Any], path: KeyPath) -> bool:
    return value_at(keys, path) not in (None, "")


def guesses(keys: Mapping[str, Any]) -> list[str]:
    listed = keys.get("guessed") or []
    return [str(key) for key in listed] if isinstance(listed, list) else [str(listed)]


def without_guess(keys: dict[str, Any], path: KeyPath, boxes: list[KeyPath]) -> dict[str, Any]:
    """The keys once this box is filled in. The rest of a guessed block is still a guess."""
    left = []
    for guess in guesses(keys):
        given = [box for box in boxes if _overlaps(box, guess) and has_value(keys, box)]
        if _overlaps(path, guess):
            left += [dotted(box) for box in given if box != path]
        elif given or guess == "population":  # It is listed before it has values.
            left.append(guess)
    if left == guesses(keys):
        return keys
    return with_value(keys, ("guessed",), left or None)


@dataclass
class Marks:
    """A file's keys, with each of its mistakes laid at one of the `boxes` if that is possible."""

    keys: dict[str, Any]
    boxes: Mapping[KeyPath, Key]  # In the form's order.
    needed: set[KeyPath] = field(default_factory=set)
    mistakes: dict[KeyPath, str] = field(default_factory=dict)
    questions: dict[KeyPath, str] = field(default_factory=dict)  # About a value that is allowed.
    elsewhere: list[str] = field(default_factory=list)

    def is_guess(self, path: KeyPath) -> bool:
        listed = any(_overlaps(path, guess) for guess in guesses(self.keys))
        return listed and has_value(self.keys, path)

    def is_for_lambda(self, path: KeyPath) -> bool:
        is_asked = path[0] == "population" and self.boxes[path].field.is_required()
        return is_asked and not self.keys.get("population")

    def is_marked(self, path: KeyPath) -> bool:
        return path in self.needed or path in self.mistakes or self.is_guess(path)

    def add(self, line: str) -> None:
        """One line of an InputError, such as "a.yaml, line 3: brood.young: must be a number"."""
        text = FILE_AND_LINE.sub("", line)
        blocks = {box[:n] for box in self.boxes for n in range(1, len(box) + 1)}
        named = [
            path for path in blocks if text.startswith((f"{dotted(path)}:", f"{dotted(path)}."))
        ]
        if not named:
            self.elsewhere.append(text)
            return
        path = max(named, key=len)
        part, _, message = text.removeprefix(dotted(path)).removeprefix(".").partition(": ")
        if path not in self.boxes and part and part not in PARTS:
            self.elsewhere.append(line)
            return
        within = [box for box in self.boxes if box[: len(path)] == path]
        given = [box for box in within if has_value(self.keys, box)]
        lacking = message.startswith(("this key is missing", "needs ", "is needed", "must hold"))
        first = next((box for box in within if self.boxes[box].main), within[0])
        if (lacking and first not in given) or (part in ("", "value") and not given):
            if not message.startswith("is needed"):  # That one goes on to say why.
                required = [box for box in within if self._is_required(box, path)]
                self.needed.update(required or [first])
                return
            given = []
        box = given[0] if given else first
        message = self.in_box_words(message, box)
        if message.startswith(("must ", "is ", "has ", "needs ", "can")):
            message = f"this {message}"
        lead = PARTS.get(part, f"{part}: ") if part else ""
        self.mistakes.setdefault(box, f"{lead}{message[:1].upper()}{message[1:]}")

    def _is_required(self, box: KeyPath, block: KeyPath) -> bool:
        return len(box) == len(block) + 1 and self.boxes[box].field.is_required()

    def in_box_words(self, message: str, box: KeyPath = ()) -> str:
        labels = {}
        for path, key in self.boxes.items():
            labels[dotted(path).removesuffix(".both")] = key.label
            if path[:-1] == box[:-1]:
                labels[key.name] = key.label

        def in_words(word: re.Match[str]) -> str:
            return f"“{labels[word[0]]}”" if word[0] in labels else word[0]

        return re.sub(r"\b([a-z]+([._][a-z]+)+|min|max)\b", in_words, message)
