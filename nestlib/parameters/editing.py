"""Changing the values in a YAML text, and keeping its comments, order and spelling.

>>> text = "clutch: {value: 3.60, se: 0.1}  # Own data\\nmax_broods: 2\\n"
>>> print(edited(text, {"clutch": {"value": 3.6, "se": 0.2}}), end="")
clutch: {value: 3.60, se: 0.2}  # Own data
"""

import contextlib
import io
from collections.abc import Mapping
from difflib import SequenceMatcher
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.comments import CommentedMap
from ruamel.yaml.resolver import VersionedResolver

from nestlib.errors import InputError
from nestlib.parameters.yaml_text import dump_yaml, parse_yaml

WIDTH = 10_000  # So that no line is wrapped.


class _AsTyped(VersionedResolver):
    """It takes every value as text, so that 0.50 or 1e-3 is written back as it was."""

    @property
    def versioned_resolver(self) -> dict[str, Any]:
        return {}


def edited(text: str, values: Mapping[Any, Any], name: str = "This file") -> str:
    """The text with only those changes that make it hold these values."""
    old = parse_yaml(text, name)[0]
    if not old:
        return text + dump_yaml(values, default_flow_style=None, width=WIDTH)
    # Removing keys in a step of its own shows where their neighbours' comments belong.
    remaining = _remaining(old, values)
    with contextlib.suppress(YAMLError, InputError):
        text = _changed(text.replace("\t", " "), old, remaining)
        text = _changed(text, remaining, values)
        if parse_yaml(text, name)[0] == values:
            return text
    raise InputError(
        f"{name} cannot be changed here without changing its other values, perhaps because it"
        " uses anchors (& and *). Make this change in a text editor."
    )


def _remaining(old: Any, new: Any) -> Any:
    """The old value, without the keys and items that the new one lacks."""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        return {key: _remaining(value, new[key]) for key, value in old.items() if key in new}
    if isinstance(old, list) and isinstance(new, list):
        return [item for item in old if item in new]
    return old


def _changed(text: str, old: Mapping[Any, Any], new: Mapping[Any, Any]) -> str:
    if old == new:
        return text
    yaml = YAML()
    yaml.Resolver = _AsTyped
    yaml.preserve_quotes = True
    yaml.width = WIDTH
    yaml.indent(mapping=2, sequence=4, offset=2)
    tree = yaml.load(text)
    before = _dumped(yaml, tree)
    _update(yaml, tree, old, new)
    return _with_comments_kept(before, _dumped(yaml, tree))


def _dumped(yaml: YAML, tree: CommentedMap) -> str:
    stream = io.StringIO()
    yaml.dump(tree, stream)
    return stream.getvalue()


def _update(yaml: YAML, tree: CommentedMap, old: Mapping[Any, Any], new: Mapping[Any, Any]) -> None:
    as_text = {str(key): key for key in tree}  # To us, 7 is a number.
    for key in old.keys() - new.keys():
        tree.pop(as_text.get(str(key)), None)
    for key, value in new.items():
        if key in old and old[key] == value:
            continue
        ((written, node),) = _as_tree(yaml, key, value).items()
        own = as_text.get(str(key), written)
        if isinstance(tree.get(own), Mapping) and isinstance(value, Mapping) and value:
            _update(yaml, tree[own], old[key], value)
        elif isinstance(tree.get(own), list) and isinstance(value, list) and value:
            _update_list(tree[own], old[key], value, node)
        else:
            tree[own] = None  # Or a number would inherit the quotes of the text that it replaces.
            tree[own] = node


def _update_list(items: list[Any], old: list[Any], new: list[Any], nodes: list[Any]) -> None:
    for place in reversed(range(len(old))):
        if old[place] not in new:
            del items[place]
    kept = _remaining(old, new)
    if kept != new[: len(kept)]:
        kept = []
        items.clear()
    items.extend(list(nodes)[len(kept) :])


def _as_tree(yaml: YAML, key: Any, value: Any) -> CommentedMap:
    """A block of plain values goes on one line, as in the examples."""
    style = None if isinstance(value, Mapping | list) else False
    return yaml.load(dump_yaml({key: value}, default_flow_style=style, width=WIDTH))


def _with_comments_kept(before: str, after: str) -> str:
    """ruamel.yaml ties a comment to the value above it, though it usually describes what follows.

    So restore the comments that went with a value, and put a block's new keys above them.
    """
    old = before.splitlines(keepends=True)
    new = after.splitlines(keepends=True)
    lines: list[str] = []
    for kind, i, j, m, n in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        place = len(lines)
        if kind == "insert" and new[m].startswith(" "):
            while place and lines[place - 1].startswith(("#", "\n")):
                place -= 1
        lines[place:place] = new[m:n]
        if kind != "equal":
            lines += [line for line in old[i:j] if _is_comment(line) and line not in new[m:n]]
    return "".join(lines)


def _is_comment(line: str) -> bool:
    return line.lstrip()[:1] in ("#", "")
