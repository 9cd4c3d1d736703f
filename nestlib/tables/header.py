"""Which of a file's first rows names the columns."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

from nestlib.errors import InputError
from nestlib.tables.table import Row, as_titles
from nestlib.tables.values import is_value

HEADER_WITHIN = 60
KNOWN = 100
# How many of a row's cells are names that the caller knows; KNOWN if they are all it needs.
Score = Callable[[Sequence[str]], int]


def find_header(top: Sequence[Row], score: Score, stated: int | None, name: str) -> Row:
    """The header's row and its names. Without a header the row is 0, and the names are numbered.

    A row with numbers where the rows below it have numbers is a record, whatever words it holds.
    """
    rows = [(number, cells) for number, cells in top if _filled(cells)]
    if stated:
        for i, (number, _) in enumerate(rows):
            if number == stated:
                return stated, _titles(rows, i)
        raise InputError(f"{name}: row {stated} is empty, so it cannot be the header.")
    numbered = 0, [f"column{i + 1}" for i in range(max(len(cells) for _, cells in rows))]
    if stated == 0:
        return numbered
    values = [{i for i, cell in enumerate(cells) if is_value(cell)} for _, cells in rows]
    records = [_is_record(cells, values[i], values[i + 1 :]) for i, (_, cells) in enumerate(rows)]
    heads = {i: _titles(rows, i) for i, record in enumerate(records) if not record}
    scores = {i: score(titles) for i, titles in heads.items()}
    for i in heads:
        under = values[i] and i - 1 in heads and _filled(rows[i - 1][1]) >= _filled(rows[i][1])
        if scores[i] >= KNOWN and not under:
            return rows[i][0], heads[i]

    # Names that are not all known go on to be asked about, so this choice decides no number.
    usual = sorted(_filled(cells) for _, cells in rows)[len(rows) // 2]
    full = [2 * _filled(cells) > usual for _, cells in rows]
    body = next((i for i in range(len(rows)) if all(records[i : i + 2]) and full[i]), len(rows))
    above = [i for i in heads if i < body and full[i]]
    if not above:
        return numbered
    best = max(above, key=lambda i: (_filled(heads[i]), scores[i], -i))
    return rows[best][0], heads[best]


def _filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _is_record(cells: Sequence[str], own: set[int], below: Sequence[set[int]]) -> bool:
    if _counts_days([cells[i] for i in sorted(own)]):
        return False
    weight = Counter(i for values in below[:20] for i in values)
    words = {i for i, cell in enumerate(cells) if cell.strip() and cell.strip() != "NA"} - own
    if not weight:
        return bool(own)
    return 0 < sum(weight[i] for i in own) >= sum(weight[i] for i in words)


def _counts_days(values: Sequence[str]) -> bool:
    """Whether these are the titles of a long run of days, such as 1, 2, 3 or a date each."""
    if not len(set(values)) == len(values) > 7:
        return False
    if all(value.isdecimal() for value in values):
        return all(int(later) - int(earlier) == 1 for earlier, later in pairwise(values))
    return not any(re.fullmatch(r"[-+\d.,%eE]*", text) and text.count("-") < 2 for text in values)


def _titles(rows: Sequence[Row], i: int) -> list[str]:
    """A row's names. In a header of two rows, the upper completes those blank or repeated."""
    number, cells = rows[i]
    titles = as_titles(cells)
    if not i or rows[i - 1][0] != number - 1 or _filled(rows[i - 1][1]) < 2:
        return titles
    upper = as_titles(rows[i - 1][1])[: len(titles)]
    upper += [""] * (len(titles) - len(upper))
    spread = [next(filter(None, upper[i::-1]), "") for i in range(len(upper))]
    return [
        f"{group} {title}".strip() if title and titles.count(title) > 1 else title or over
        for title, over, group in zip(titles, upper, spread, strict=True)
    ]
