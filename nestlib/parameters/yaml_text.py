"""YAML as a biologist means it: 1e-3 is a number, `no` is a word, and no key comes twice."""

import re
from itertools import pairwise
from typing import Any

import yaml

from nestlib import limits
from nestlib.errors import InputError
from nestlib.notices import Option
from nestlib.options import FitOptions
from nestlib.schema import KeyPath

WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


def parse_yaml(text: str, name: str) -> tuple[Any, dict[KeyPath, int]]:
    """The values, and the line of each key. Only plain data can come out: tags are refused."""
    if tab := re.search(r"^ *\t[ \t]*[^\s#]", text, flags=re.MULTILINE):
        line = text.count("\n", 0, tab.start()) + 1
        raise InputError(f"{name}, line {line}: indented with a tab. Indent with spaces.")
    text = text.replace("\t", " ")
    reader = _Reader(name)
    try:
        depth = 0
        for event in yaml.parse(text, yaml.BaseLoader):  # Before anything recurses.
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > limits.YAML_DEPTH:
                raise reader.error(
                    event, f"nested more than {limits.YAML_DEPTH} levels deep. Use fewer levels."
                )
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        marks = [mark.line + 1 for mark in (error.context_mark, error.problem_mark) if mark]
        place = " to ".join(map(str, dict.fromkeys(marks)))
        hint = "Check the indenting, the brackets, and that a space follows each colon."
        if "escape" in str(error.problem):
            hint = "Write a path with forward slashes, or in single quotes."
        if "found '<block" in str(error.problem):
            problem = "this line starts with more or fewer spaces than the others in its block"
            raise InputError(f"{name}, line {marks[-1]}: {problem}. Line them up.") from None
        raise InputError(f"{name}, line {place}: {error.problem}. {hint}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise InputError(f"{name}: {str(error).splitlines()[0]}. Save it as plain text.") from None
    return (None if root is None else reader.value(root, ())), reader.lines


class _Reader:
    def __init__(self, name: str) -> None:
        self.name, self.values = name, 0
        self.lines: dict[KeyPath, int] = {}

    def error(self, node: Any, problem: str, path: KeyPath = ()) -> InputError:
        key = ".".join(map(str, path)) + ": " if path else ""
        return InputError(f"{self.name}, line {node.start_mark.line + 1}: {key}{problem}")

    def value(self, node: yaml.Node, path: KeyPath) -> Any:
        self.values += 1
        if self.values > limits.YAML_VALUES or len(path) > limits.YAML_DEPTH:
            size = f"holds over {limits.YAML_VALUES:,} values"
            depth = f"is nested over {limits.YAML_DEPTH} levels deep"
            problem = (
                f"with its aliases written out, the file {size} or {depth}. Use fewer aliases or"
                " values."
            )
            raise self.error(node, problem)
        if node.tag.rpartition(":")[2] not in ("str", "seq", "map"):
            raise self.error(node, "a value that starts with ! needs quotes around it.", path)
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, path)
        if isinstance(node, yaml.SequenceNode):
            self.refuse_commas_in_numbers(node.value, path, r"0\d+")
            return [self.value(item, (*path, i)) for i, item in enumerate(node.value)]
        if re.search("[\0\ud800-\udfff]", node.value):
            raise self.error(node, "holds a character that is not text. Retype it.", path)
        return node.value if getattr(node, "style", None) else _plain(node.value)

    def mapping(self, node: yaml.MappingNode, path: KeyPath) -> dict[Any, Any]:
        parts = [part for pair in node.value for part in pair if part.value != ""]
        real_keys = {id(key) for key, value in node.value if value.value}
        self.refuse_commas_in_numbers(parts, path, r"\d+", real_keys)
        inherited: dict[Any, Any] = {}
        own: dict[Any, Any] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self.error(key_node, "a key must be a word or a number.", path)
            key = self.value(key_node, path)
            key = key if isinstance(key, int) and not isinstance(key, bool) else key_node.value
            if key in own:
                first = self.lines[(*path, key)]
                raise self.error(key_node, f"repeated from line {first}. Keep one.", (*path, key))
            self.lines[(*path, key)] = key_node.start_mark.line + 1
            value = self.value(value_node, (*path, key))
            if key == "<<" and isinstance(value, dict):
                inherited |= value
            else:
                own[key] = value
        return inherited | own

    def refuse_commas_in_numbers(
        self, nodes: list[Any], path: KeyPath, tail: str, real_keys: set[int] | None = None
    ) -> None:
        """Within brackets a comma parts two values, so 0,95 would be read as 0 and 95."""
        for before, after in pairwise(nodes):
            touching = after.start_mark.index == before.end_mark.index + 1
            if not (touching and before.id == after.id == "scalar"):
                continue
            joined = f"{before.value},{after.value}"
            if re.fullmatch(rf"-?\d+,{tail}", joined) and id(after) not in (real_keys or ()):
                remedy = "Use a point for decimals, and no separator for thousands."
                raise self.error(after, f"{joined} has a comma in it. {remedy}", path)


def _plain(text: str) -> Any:
    if text.lower() in WORDS:
        return WORDS[text.lower()]
    if re.fullmatch(r"[-+]?\d{1,18}", text):
        return int(text)
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
        return float(text)
    return text


class _Writer(yaml.SafeDumper):
    def represent_text(self, text: str) -> yaml.Node:
        style = None if _plain(text) == text else "'"
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)


_Writer.add_representer(str, _Writer.represent_text)


def dump_yaml(value: Any, **layout: Any) -> str:
    """Text that `parse_yaml` reads back the same. PyYAML alone leaves the word 08 unquoted."""
    return str(yaml.dump(value, Dumper=_Writer, sort_keys=False, allow_unicode=True, **layout))


def as_key(option: Option) -> str:
    """An option as a parameter file has it."""
    if option.name == "save_faults":
        return "the command nestlib survival, with --save-faults FILE"
    flow = dump_yaml(dict([option]), default_flow_style=True, width=1000)
    return option.name if option.value is None else flow.strip()[1:-1]


def as_species_key(option: Option) -> str:
    """A species file keeps the options for its records under `daily_survival`."""
    if option.name == "days":
        return "egg_days and nestling_days"
    if option.name == "by":
        return "the command nestlib survival, with --by COLUMN"
    block = "daily_survival." if option.name in FitOptions.model_fields else ""
    return block + as_key(option)
