"""What every result has: notices, a summary that shows itself, and plain fields."""

import html
import math
from collections.abc import Sequence
from typing import Any

from nestlib.notices import Notice, in_brief, ranked


class Strong(str):
    """A sentence that a front end shows in bold, if it can."""


class Italic(str):
    """One that it shows in italics."""


class Result:
    """It shows itself as its chief warnings, and then its `summary`."""

    notices: Sequence[Notice]

    def summary(self) -> list[list[str]]:
        """Paragraphs, each a list of sentences."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def label(self, text: str) -> str:
        """A covariate, a term or a model, in the user's own words."""
        raise NotImplementedError

    def warnings(self) -> list[Notice]:
        """All of them, with the most consequential first."""
        return ranked(self.notices)

    def notes(self) -> list[Notice]:
        return [notice for notice in self.notices if notice.level == "note"]

    def _with_notices(self, fields: dict[str, Any]) -> dict[str, Any]:
        sentences = {"notes": self.notes(), "warnings": self.warnings()}
        notices = [notice.to_dict() for notice in self.notices]
        return dict(as_json(sentences | {"notices": notices} | fields))

    def __repr__(self) -> str:
        warnings = in_brief(self.warnings(), "in .warnings()")
        return "\n".join([*warnings, *map(" ".join, self.summary())])

    def _repr_html_(self) -> str:
        def marked(text: str) -> str:
            return f"<b>{html.escape(text)}</b>" if isinstance(text, Strong) else html.escape(text)

        warnings = in_brief(self.warnings(), "in .warnings()")
        paragraphs = [*([line] for line in warnings), *self.summary()]
        return "".join(f"<p>{' '.join(map(marked, sentences))}</p>" for sentences in paragraphs)


def as_json(value: Any) -> Any:
    """Only the types of strict JSON, in which a number that is not known is null."""
    if isinstance(value, dict):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, str):
        return str(value)
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
