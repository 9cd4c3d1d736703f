"""Ticks as terms in a list of models, and back.

>>> ticked(["Time + (1|year)"], "site")
['Time + (1|year)', 'Time + site + (1|year)']
>>> ticked(["1", "cover"], "Time")
['1', 'cover', 'Time', 'cover + Time']
"""

import re
from collections.abc import Callable, Iterable, Sequence

RANDOM = re.compile(r"\( *1 *\| *(\w+) *\)")
PIECES = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|\w+|.""", re.DOTALL)


def split_at(text: str, separator: str) -> list[str]:
    """The parts between the separators that are outside all brackets and quotes."""
    parts = [""]
    depth = 0
    for piece in PIECES.findall(text):
        if piece in ("(", "["):
            depth += 1
        elif piece in (")", "]"):
            depth -= 1
        if piece == separator and not depth:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts if part.strip()]


def random_term(name: str) -> str:
    return f"(1|{name})"


def terms_in(models: Iterable[str]) -> list[str]:
    """Each term once, other than the intercept."""
    terms = (term for model in models for term in split_at(model.lstrip("~ "), "+"))
    return list(dict.fromkeys(RANDOM.sub(r"(1|\1)", term) for term in terms if term != "1"))


def models_of(terms: Sequence[str]) -> list[str]:
    """Constant survival, each covariate alone, and all together. All have the random effects."""
    random = [term for term in terms if _is_random(term)]
    fixed = [term for term in terms if not _is_random(term)]
    sets = [[], *([term] for term in fixed), fixed]
    return list(dict.fromkeys(_formula([*own, *random]) for own in sets))


def ticked(models: Sequence[str], term: str) -> list[str]:
    """Models that she wrote all stay. A covariate is then tried in the largest of them."""
    terms = terms_in(models)
    if list(models) == models_of(terms):
        return models_of([*terms, term])
    if _is_random(term):
        return [f"{model} + {term}" for model in models]
    largest = max((terms_in([model]) for model in models), key=len)
    return [*models, _formula([*largest, term])]


def without(models: Sequence[str], unwanted: Callable[[str], bool]) -> list[str]:
    """The models without some terms. One that has none of them stays as it was written."""
    kept: dict[frozenset[str], str] = {}
    for model in models:
        terms = terms_in([model])
        left = [term for term in terms if not unwanted(term)]
        kept.setdefault(frozenset(left), model if left == terms else _formula(left))
    return list(kept.values())


def _is_random(term: str) -> bool:
    return bool(re.fullmatch(r"\([^()]*\|[^()]*\)", term))


def _formula(terms: Sequence[str]) -> str:
    fixed = [term for term in terms if not _is_random(term)] or ["1"]
    return " + ".join([*fixed, *filter(_is_random, terms)])
