"""Tables whose columns are lined up with spaces, as the Human Mortality Database's are."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from epikit.data.grid import all_names, is_value
from epikit.errors import DataError

_RULE = re.compile(r"[-=_+| ]{4,}")


def aligned_rows(text: str) -> list[list[str]] | None:
    """The cells of each line, or None if this is no such table. A title or a note is one cell."""
    lines = [
        "" if _RULE.fullmatch(line) else line.expandtabs().rstrip() for line in text.split("\n")
    ]
    words = [line.split() for line in lines]
    records = [i for i, row in enumerate(words) if _is_record(row)]
    if not records:
        return None
    _refuse_wrapped(lines, words, records[0])
    phrases = [re.split(r" {2,}", line.strip()) for line in lines]
    # "0 to 39" is one cell, but "1751 12.5" is two that have grown together.
    crowded = any(all(map(is_value, c.split())) and " " in c for i in records for c in phrases[i])
    for cells in (words,) if crowded else (phrases, words):
        width = Counter(len(cells[i]) for i in records).most_common(1)[0][0]
        regular = [i for i in records if len(cells[i]) == width]
        above = [i for i in range(regular[0]) if lines[i]][-1:]
        block = [i for i in range((above or regular)[0], regular[-1] + 1) if lines[i]]
        spaced = any("  " in lines[i].strip() for i in block[:20])
        rest = [i for i in records if i > block[-1]]
        if width > (1 if spaced else 2) and not rest and all(len(cells[i]) == width for i in block):
            return _within(lines, {i: cells[i] for i in block})
    return _by_position(lines, records)


def _refuse_wrapped(lines: list[str], words: list[list[str]], first: int) -> None:
    """R prints the columns that do not fit underneath, with the row names again."""
    for i in range(first + 1, len(lines) - 1):
        if (
            lines[i].startswith(" ")
            and all_names(words[i])
            and words[i + 1][:1] == words[first][:1]
        ):
            raise DataError(
                f"The table's columns seem to continue on line {i + 1}, as when R prints a wide "
                "one. Save it with write.csv instead."
            )


def _is_record(words: list[str]) -> bool:
    """A title or a note may have a number or two, but is mostly words."""
    values = sum(map(is_value, words))
    return len(words) > 1 and values > 0 and (2 * values >= len(words) or len(words) - values < 4)


def _by_position(lines: list[str], records: list[int]) -> list[list[str]] | None:
    """Cut at the places that are blank in every line, which copes with empty cells."""
    spaced = [i for i in records if "  " in lines[i].strip()]
    above = [i for i in range(spaced[0]) if lines[i]] if spaced else []
    if not above or not all_names(lines[above[-1]].split()):
        return None
    block = [i for i in range(above[-1], spaced[-1] + 1) if lines[i]]
    longest = max(len(lines[i]) for i in block)
    if longest * len(block) > 200_000_000:
        return None
    inked = (
        np.array([lines[i].ljust(longest) for i in block]).view(np.uint32).reshape(-1, longest)
        != 32
    )
    edges = np.flatnonzero(np.diff(inked.any(axis=0).astype(int), prepend=0, append=0))
    cuts, opening, last_stop = [], 0, -2
    for start, stop in edges.reshape(-1, 2).tolist():
        # A stretch with no name, or with nothing under it, is another word of its neighbour.
        named, used = inked[0, start:stop].any(), inked[1:, start:stop].any()
        if start > last_stop + 1 or opening in cuts:
            opening = start
        if named and used:
            cuts.append(opening)
        last_stop = stop
    if len(cuts) < 2:
        return None
    row_names = inked[:, : cuts[0]].any()
    spans = list(pairwise([0, *(cuts if row_names else cuts[1:]), longest]))
    cells = {i: [lines[i][a:b].strip() for a, b in spans] for i in block}
    cells[block[0]][0] = cells[block[0]][0] or "row"
    return _within(lines, cells)


def _within(lines: list[str], cells: dict[int, list[str]]) -> list[list[str]]:
    return [cells.get(i, [line.strip()]) for i, line in enumerate(lines)]
