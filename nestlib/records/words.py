"""The words for what became of a nest."""

import difflib
import re
from enum import IntEnum
from unicodedata import normalize

from nestlib.records.vocabulary import NAME_PARTS
from nestlib.survival.stages import STAGE_OF


class Fate(IntEnum):
    UNREAD = 0
    ALIVE = 1
    FLEDGED = 2  # Alive, and its story is over.
    FAILED = 3
    UNKNOWN = 4
    BUILDING = 5
    OVER = 6  # It failed or fledged, and only its age can tell which.

    @property
    def label(self) -> str:
        labels = {Fate.ALIVE: "survived", Fate.BUILDING: "no eggs yet", Fate.OVER: "ended"}
        return labels.get(self, self.name.lower())


LIVED = (Fate.ALIVE, Fate.FLEDGED)
ENDED = (Fate.FAILED, Fate.FLEDGED)
GOING = (Fate.ALIVE, Fate.BUILDING)
BLANK = "blank"  # What the options call an empty cell.
UNEXPLAINED = "failed fail failure unsuccessful notsuccessful lost dead died".split()
SUCCESS = "success successful succeeded".split()
FINAL = ["hatch", "hatched", *SUCCESS]  # These can end a nest's story well.
ACTIVE = """active alive live ok survived survive surviving present occupied intact viable ongoing
    stillactive hatch hatching""".split()
CAUSES = """depredated depredation predated predation predator preyed abandoned abandon abandonment
    deserted desertion destroyed flooded flood trampled mowed starved starvation infertile weather
    unknownfailure""".split()
UNSURE = "unknown unk uncertain undetermined censored notchecked unknownfate fateunknown ?".split()
MEANINGS = {
    Fate.ALIVE: [*STAGE_OF, *ACTIVE, *SUCCESS],
    Fate.FLEDGED: "fledged fledge fledging fledgling fledglings".split(),
    Fate.FAILED: [*UNEXPLAINED, *CAUSES],
    Fate.UNKNOWN: UNSURE,
    Fate.BUILDING: "building build nestbuilding construction underconstruction".split(),
}
WORDS = {word: fate for fate, words in MEANINGS.items() for word in words}
HEDGES = "not no partial partially partly maybe possibly probably likely or but one some".split()
# With these a phrase tells of the visit and not of the nest: "failed to find", "predator seen".
OF_THE_VISIT = """to find locate seen heard near nearby visit visited skipped missed check checked
    search access attempt attempted sign signs tracks present trail road path camera logger
    prevented""".split()
DOUBTS = {*HEDGES, *OF_THE_VISIT, "?"}
# "Egg predated" may be the loss of one egg, but "both eggs predated" is not.
WHOLE_NEST = re.compile(r"^((all|both) (eggs|chicks|nestlings|young)|nest|clutch) (?=\w+ed$)", re.I)
NOT_COUNTED = (99, 999, 9999)  # In place of a count, these mean that nobody looked inside.
CODES = {"1": 1, "true": 1, "yes": 1, "y": 1, "0": 0, "false": 0, "no": 0, "n": 0}


def key(text: str) -> str:
    """A word without its case and spacing, or a code without its decimals."""
    text = re.sub(r"^([-+]?\d+)[.,]0+$", r"\1", normalize("NFKC", text).strip().lower())
    return re.sub(r"(?<=\w)[\s_-]+(?=\w)", "", text)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\?|\b0\b", text.lower())


def meaning_of(text: str) -> Fate:
    """ "3 eggs", "fledged 4" and "failed (snake)" are plain; "eggs gone" and "failed?" are not."""
    if fate := WORDS.get(key(text)):
        return fate
    text = WHOLE_NEST.sub("", text)
    first, *rest = _words(text) or [""]
    fate, others = WORDS.get(first, Fate.UNREAD), {WORDS.get(word) for word in rest}
    if fate != Fate.FAILED:
        return fate if others <= {fate} else Fate.UNREAD
    # These name a thing that can be about without harming the nest.
    only_a_threat = first in ("predator", "weather", "flood")
    doubtful = (
        first in ("lost", "dead", "infertile")
        or others.intersection(LIVED)
        or DOUBTS.intersection(" ".join(rest).replace("due to", "").split())
        or (only_a_threat and not re.fullmatch(r"\w+ ?[-(:_,] ?\w+\)?", text))
    )
    return Fate.UNREAD if doubtful else fate


def likely_meaning(text: str) -> Fate:
    """For a word that is short for a known one, or a slip, or a phrase that only embroiders one."""
    word = key(text)
    near = [known for known in WORDS if len(word) > 2 and known.startswith(word)] or [
        known
        for known in difflib.get_close_matches(word, WORDS, cutoff=0.85)
        if known[:2] == word[:2] and abs(len(known) - len(word)) < 2 and word.isalpha()
    ]
    fates = {WORDS[known] for known in near}
    if not fates:
        filler = "nest egg eggs clutch chick chicks brood nestlings young all both was were".split()
        told = " ".join(word for word in _words(text) if word not in filler)
        fates = {Fate.UNREAD if re.search(r"\d", text) else meaning_of(told)}
    return fates.pop() if len(fates) == 1 else Fate.UNREAD


def failing_by_name(title: str) -> int | None:
    """The code that means failed under a title such as `Hatch?` or `nest_failed`, if it says."""
    if re.search(r"\d|=|(?<![a-z])(un|not?|non)", title.lower()):
        return None
    good, bad = (bool(re.search(NAME_PARTS[topic], title.lower())) for topic in ("good", "bad"))
    return None if good == bad else int(bad)


def stage_in(status: str) -> str | None:
    return next((STAGE_OF[word] for word in status.lower().split() if word in STAGE_OF), None)


def is_known(text: str) -> bool:
    """Whether it is a word for a fate, or one of a pair of codes such as 0 and 1."""
    return bool(meaning_of(text)) or key(text) in CODES
