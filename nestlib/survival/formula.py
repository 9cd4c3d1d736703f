"""Model formulas: checked, then handed to formulaic."""

import ast
import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.materializers import NAAction, PandasMaterializer
from formulaic.transforms import TRANSFORMS

from nestlib import expressions
from nestlib.errors import InputError, suggest
from nestlib.survival.evaluation import as_code, namespace

DAILY = ("Time", "NestAge")
FORMULA_FUNCTIONS = {
    name: TRANSFORMS[name] for name in ("I", "C", "Treatment", "poly", "bs", "center", "scale")
}
FORMULA_FUNCTIONS |= expressions.FUNCTIONS
MOST_COEFFICIENTS = 200
RANDOM = re.compile(r"(?:^|(?<=~)|\+) *\(([^()|]*)\|([^()|]*)\) *(?=[+-]|$)")


class _Materializer(PandasMaterializer):
    """It calculates terms as conditions are calculated, and leaves their names as written."""

    REGISTER_NAME = "nestlib"
    INTERFACE_EXPLICIT_OVERRIDES = False
    data: pd.DataFrame

    def _init(self) -> None:
        # A table to predict for has plain text, and perhaps only some of the categories.
        self.data = self.data.astype(self.params["categories"])

    def _evaluate(self, expr: str, metadata: Any, spec: Any) -> Any:
        return super()._evaluate(as_code(expr), metadata, spec)


@dataclass(frozen=True)
class Formula:
    text: str
    parsed: Any
    columns: frozenset[str]
    categoricals: frozenset[str]  # Columns that C() makes into categories.
    random: tuple[tuple[str, ...], ...]  # The columns of each random intercept's groups.
    stepped: frozenset[str]  # Columns that a comparison or C() sorts into groups.

    @property
    def grouping(self) -> frozenset[str]:
        return frozenset(name for names in self.random for name in names)

    @property
    def identity(self) -> frozenset[object]:
        """It is the same for two formulas that have the same terms."""
        return frozenset([*self.parsed, *self.random])

    def terms(self) -> list[set[str]]:
        """The columns in each term."""
        trees = ([ast.parse(factor.expr) for factor in term.factors] for term in self.parsed)
        return [set().union(*map(expressions.names_in, own)) for own in trees]

    def interacting(self, names: set[str]) -> set[str]:
        """The other columns that share a term with these."""
        return set().union(*(term for term in self.terms() if term & names)) - names

    def outcomes(self, table: pd.DataFrame) -> Iterator[np.ndarray]:
        """Which rows meet each of the conditions that need only this table's columns."""
        trees = (ast.parse(factor.expr) for term in self.parsed for factor in term.factors)
        for step in filter(_is_step, chain.from_iterable(map(ast.walk, trees))):
            if expressions.names_in(step) <= set(table):
                alone = replace(self, parsed=formulaic.Formula(f"I({ast.unparse(step)})"))
                yield alone.design(table)[0][:, -1]

    @classmethod
    def check(cls, text: str, names: Collection[str], titles: Mapping[str, str]) -> "Formula":
        if not text.strip():
            raise InputError(
                "A model is empty. For constant survival, write 1. If you typed backticks in a"
                " terminal, put the whole model in single quotes."
            )
        try:
            fixed, random = _random_terms(expressions.with_identifiers(text, titles), names)
            parsed = formulaic.Formula(_as_formulaic(fixed))
            parts = (f.expr for term in parsed for f in term.factors if f.expr != "1")
            trees = [expressions.parse(part, names, FORMULA_FUNCTIONS) for part in parts]
        except InputError as error:
            raise InputError(f"Model {text[: expressions.LONGEST]}: {error}") from None
        except Exception as error:  # formulaic's parser fails in many ways, and runs no code.
            reason = str(error).partition("\n")[0]
            raise InputError(
                f"Model {text} cannot be read: {reason} Write it like NestAge + habitat."
            ) from None
        if not len(parsed) or not all(map(expressions.names_in, trees)):
            raise InputError(
                f"Model {text}: each term needs a column. For constant survival, write 1."
            )
        nodes = [node for tree in trees for node in ast.walk(tree)]
        for node in nodes:
            match node:
                case ast.Compare(ops=[ast.In() | ast.NotIn()], comparators=[ast.Name(id=name)]):
                    hint = "List the values, as in year in (2021, 2022)."
                    raise InputError(f"Model {text}: the column {name} cannot follow in. {hint}")
        calls = (node for node in nodes if isinstance(node, ast.Call))
        factors = [call.args[0] for call in calls if ast.unparse(call.func) == "C"]
        columns = frozenset().union(*map(expressions.names_in, trees))
        categories = frozenset(factor.id for factor in factors if isinstance(factor, ast.Name))
        steps = filter(_is_step, nodes)
        stepped = frozenset().union(*map(expressions.names_in, (*steps, *factors)))
        return cls(text.strip(), parsed, columns, categories, random, stepped)

    def design(self, table: pd.DataFrame, spec: Any = None) -> tuple[np.ndarray, Any]:
        """The design matrix, and the spec that builds its like for other values."""
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                spec = spec or self._first_spec(table)
                matrix = spec.get_model_matrix(table, context=namespace(FORMULA_FUNCTIONS))
                # From a frame, each column lies together, which is how the likelihood reads it.
                return matrix.to_numpy(float, copy=True), matrix.model_spec
        except (formulaic.errors.FormulaicError, ValueError, TypeError) as error:
            reason = re.sub(r".*\[\w+: (.*)\]$", r"\1", str(error).partition("\n")[0])
            raise InputError(
                f"Model {self.text} cannot be calculated for these records: {reason}"
            ) from None

    def _first_spec(self, table: pd.DataFrame) -> formulaic.ModelSpec:
        self._refuse_huge(table)
        compared = table.filter(self.stepped)
        categories = {name: kind for name, kind in compared.dtypes.items() if kind == "category"}
        return formulaic.ModelSpec(
            self.parsed,
            materializer=_Materializer.REGISTER_NAME,
            materializer_params={"categories": categories},
            output="pandas",
            na_action=NAAction.IGNORE,
        )

    def _refuse_huge(self, table: pd.DataFrame) -> None:
        def columns(factor: Any) -> int:
            tree = ast.parse(factor.expr, mode="eval").body
            if isinstance(tree, ast.Call) and _is_step(tree.args[0]):
                return 1
            names = expressions.names_in(tree)
            levelled = [n for n in names if "C(" in factor.expr or table[n].dtype == "category"]
            numeric = 5 if re.search(r"poly|bs", factor.expr) else 1
            return max((table[name].nunique() for name in levelled), default=numeric)

        sizes = (np.prod([float(columns(f)) for f in term.factors]) for term in self.parsed)
        if sum(sizes) > MOST_COEFFICIENTS:
            raise ValueError(
                f"it needs over {MOST_COEFFICIENTS} coefficients. Use fewer categories."
            )


def _is_step(node: ast.AST) -> bool:
    """Whether it is either true or false."""
    negated = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
    return negated or isinstance(node, ast.Compare | ast.BoolOp)


def _random_terms(text: str, names: Collection[str]) -> tuple[str, tuple[tuple[str, ...], ...]]:
    """The fixed part, and the groups of lme4's (1|a), (1|a:b) and (1|a/b)."""
    random: list[tuple[str, ...]] = []
    for term in RANDOM.finditer(text):
        if term[1].strip() != "1":
            raise InputError(f"only random intercepts are offered, such as (1|{term[2].strip()}).")
        outer: tuple[str, ...] = ()
        for part in term[2].split("/"):
            outer += tuple(name.strip() for name in part.split(":"))
            random.append(outer)
        for name in outer:
            if name not in names or name in DAILY:
                raise InputError(f"there is no column {name} to group by. {suggest(name, names)}")
    fixed = re.sub(r"^(S ?)?~", "", RANDOM.sub("", text)).strip(" +") if random else text
    if "|" in re.sub(expressions.QUOTED, "", fixed):
        raise InputError(
            "write a random intercept in brackets of its own, as in cover + (1|site). Between two"
            " conditions, write or in place of |."
        )
    return fixed or "1" * bool(random), tuple(dict.fromkeys(random))


def _as_formulaic(text: str) -> str:
    text = re.sub(r"^(S ?)?~", "", text).strip()
    bare = text.replace(" ", "")
    if re.search(r"[~|%{}]", re.sub(expressions.QUOTED, "", bare)):
        raise InputError("give only the right-hand side, such as NestAge + habitat.")
    top = bare  # It loses the arguments of functions, and first any brackets within those.
    while (flat := re.sub(r"(?<=\w)(\([^()]*)?\([^()]*\)", r"\1", top)) != top:
        top = flat
    if power := re.search(r"(\w+)(\^|\*\*)(\d+)", top):  # R and formulaic would drop it in silence.
        raise InputError(
            f"for a power write I({power[1]}**{power[3]}), or poly({power[1]}, {power[3]})."
        )
    powers = re.findall(r"(?:\^|\*\*)([^+\-:*/)]*)", top)
    if len(powers) > 1 or not set(powers) <= {"2", "3"} or top.count("*") + top.count("):(") > 6:
        raise InputError("it has too many interactions. Write out those that you need.")

    def respell(part: str) -> str:
        # A column of that name, as from a line-intercept survey, is not the model's own intercept.
        part = re.sub(r"(?<!\w\()\bIntercept\b", "I(Intercept)", part)
        return re.sub(r"\b(as\.)?factor\(", "C(", part).replace("^", "**")

    return expressions.outside_quotes(text, respell)
