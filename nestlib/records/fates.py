"""What the words and codes for a nest's fate mean."""

import re
from collections.abc import Callable
from enum import IntEnum

import numpy as np

from nestlib.errors import InputError, listed
from nestlib.records import columns
from nestlib.records.draft import Draft
from nestlib.tables.values import by_category, categories


class Fate(IntEnum):
    UNREAD = 0
    ALIVE = 1
    FLEDGED = 2  # Alive, and its story is over.
    FAILED = 3
    UNKNOWN = 4
    BUILDING = 5


STAGES = {
    "egg": "egg eggs laying lay incubating incubation incubate incub inc".split(),
    "nestling": "nestling nestlings chick chicks young brood brooding feeding hatched".split(),
}
STAGE_OF = {word: stage for stage, words in STAGES.items() for word in words}
UNEXPLAINED = "failed fail failure unsuccessful notsuccessful lost dead died".split()
ACTIVE = """active alive live ok survived survive surviving present occupied intact viable ongoing
    stillactive hatch hatching success successful succeeded""".split()
CAUSES = """depredated depredation predated predation predator preyed abandoned abandon abandonment
    deserted desertion destroyed flooded flood trampled mowed starved starvation infertile weather
    unknownfailure""".split()
UNSURE = "unknown unk uncertain undetermined censored notchecked unknownfate fateunknown ?".split()
MEANINGS = {
    Fate.ALIVE: [*STAGE_OF, *ACTIVE],
    Fate.FLEDGED: "fledged fledge fledging fledgling fledglings".split(),
    Fate.FAILED: [*UNEXPLAINED, *CAUSES],
    Fate.UNKNOWN: UNSURE,
    Fate.BUILDING: "building build nestbuilding construction underconstruction".split(),
}
WORDS = {word: fate for fate, words in MEANINGS.items() for word in words}
HEDGES = set(
    "not no partial partially partly maybe possibly probably likely or but one some".split()
)
CODES = {"1": 1, "true": 1, "yes": 1, "y": 1, "0": 0, "false": 0, "no": 0, "n": 0}

# Given which rows hold a 1 and which a 0, the code that means failure and why; or None.
Evidence = Callable[[np.ndarray, np.ndarray], tuple[int, str] | None]


def _key(text: str) -> str:
    text = re.sub(r"^([-+]?\d+)[.,]0+$", r"\1", text.strip().lower())
    return re.sub(r"(?<=\w)[\s_-]+(?=\w)", "", text)


def _word(text: str) -> Fate:
    if fate := WORDS.get(_key(text)):
        return fate
    # "3 eggs", "fledged 4" and "failed (snake)" are plain; "eggs gone" and "failed?" are not.
    words = re.findall(r"[^\W\d_]+|\?|\b0\b", text.lower())
    first = WORDS.get(words[0], Fate.UNREAD) if words else Fate.UNREAD
    rest = {WORDS.get(word) for word in words[1:]}
    if first == Fate.FAILED and words[0] not in ("lost", "dead", "infertile"):
        doubtful = rest & {Fate.ALIVE, Fate.FLEDGED} or "?" in words or HEDGES & set(words)
        return Fate.UNREAD if doubtful else first
    return first if first != Fate.FAILED and rest <= {first} else Fate.UNREAD


def read_fates(
    draft: Draft, role: str, evidence: Evidence, default: int | None = None
) -> np.ndarray:
    """Each row's fate. The user's word comes first, then the records, then the column's name."""
    options, column = draft.options, draft.column(role)
    said = {
        Fate.FAILED: options.failed,
        Fate.ALIVE: options.survived,
        Fate.UNKNOWN: options.unknown,
    }
    told = {_key(word): fate for fate, words in said.items() for word in words}
    if len(told) < sum(len(set(map(_key, words))) for words in said.values()):
        raise InputError("One word is given two meanings by --failed, --survived and --unknown.")
    texts = categories(column)[1]
    meaning = {text: told.get(_key(text)) or _word(text) for text in texts}
    meaning |= {
        t: Fate.FLEDGED for t in texts if meaning[t] == Fate.ALIVE and _word(t) == Fate.FLEDGED
    }

    coded = {text: CODES[_key(text)] for text in texts if _key(text) in CODES}
    if coded:
        code = by_category(column, lambda text: coded.get(text, -1), -1)
        failing = _failing_code(draft, role, told, evidence(code == 1, code == 0), default)
        for text, value in coded.items():
            meaning[text] = meaning[text] or (Fate.FAILED if value == failing else Fate.ALIVE)
    if len(texts) == 2:  # Of two codes, naming one settles the other.
        for this, other in (texts, texts[::-1]):
            if not meaning[this] and _key(other) in told and len(this) == len(other) == 1:
                meaning[this] = {Fate.FAILED: Fate.ALIVE, Fate.ALIVE: Fate.FAILED}.get(
                    meaning[other], Fate.UNREAD
                )
    if absent := [w for words in said.values() for w in words if _key(w) not in map(_key, texts)]:
        draft.warnings.append(f"No {role} in the records is {listed(absent)}.")

    labels = {Fate.ALIVE: "survived", Fate.BUILDING: "no eggs yet"}
    groups = {
        fate: sorted(text for text in texts if meaning[text] == fate) for fate in list(Fate)[1:]
    }
    read = [
        f"{labels.get(f, f.name.lower())} = {listed(words)}" for f, words in groups.items() if words
    ]
    draft.notes.append(f"Fates: {'; '.join(read)}.")
    fates = by_category(column, meaning.__getitem__, Fate.UNREAD)
    draft.flag_unread(
        role, fates == Fate.UNREAD, "a word that nestlib knows",
        "Say what a word means with --failed WORD, --survived WORD or --unknown WORD.",
    )  # fmt: skip
    draft.failures = fates == Fate.FAILED
    return fates


def _failing_code(
    draft: Draft,
    role: str,
    told: dict[str, Fate],
    shown: tuple[int, str] | None,
    default: int | None,
) -> int:
    title = draft.roles[role][0]
    stated = [
        CODES[k] ^ (fate == Fate.ALIVE)
        for k, fate in told.items()
        if k in CODES and fate != Fate.UNKNOWN
    ]
    name = columns.simplify(title)
    by_name = (
        0 if name in columns.SURVIVES.split() else 1 if name in columns.FAILS.split() else default
    )
    expected = stated[0] if stated else by_name
    if shown and expected is not None and shown[0] != expected:
        raise InputError(
            f"{draft.table.name}: reading {title} {expected} as a failure contradicts the records: "
            f"{shown[1]}. If {shown[0]} means failed, pass --failed {shown[0]} "
            f"(in a parameter file, failed: {shown[0]}). If not, correct those nests."
        )
    if stated:
        return stated[0]
    if shown:
        draft.notes.append(f"Inferred that {title} {shown[0]} means failed: {shown[1]}.")
        return shown[0]
    if expected is None:
        raise InputError(
            f"{draft.table.name}: nothing shows whether {title} 1 means failed or survived. "
            "Say which with --failed 1 or --failed 0 (in a parameter file, failed: 1)."
        )
    basis = (
        "MARK's convention"
        if name not in f"{columns.SURVIVES} {columns.FAILS}".split()
        else "the column's name"
    )
    (draft.warnings if basis == "MARK's convention" else draft.notes).append(
        f"Took {title} {expected} to mean failed, from {basis} alone. If not, pass --failed"
        f" {1 - expected}."
    )
    return expected


def causes(draft: Draft, role: str) -> np.ndarray:
    """Each row's cause of failure: from the cause column, or else from the word for its fate."""
    from_word = by_category(
        draft.column(role),
        lambda t: None if len(_key(t)) < 2 or _key(t) in (*UNEXPLAINED, *CODES) else t.lower(),
        None,
    )
    if "cause" not in draft.roles:
        return from_word
    given = by_category(draft.column("cause"), str.lower, None)
    return np.where(draft.column("cause").isna(), from_word, given)
