"""Finding each treated subject's nearest control, with no treated-by-control matrix.

Subjects are positions in the data. Of controls that are equally near, the first row is taken.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epikit.core.checks import Array

TIED = 1e-10  # distances this alike differ only by rounding


@dataclass(frozen=True)
class Search:
    """A search for the nearest control, among those within the caliper `width` on `line`.

    `line` is each subject's score or its logit. Distance is measured on it, or on `points` (a row
    per coordinate) if there are any.
    """

    line: Array
    points: Array | None
    width: float

    def pairs(self, treated: Array, controls: Array, replace: bool) -> Array:
        """The control that each of `treated` takes in turn, or -1 if none is left within reach."""
        if self.points is None:
            return self._along_line(treated, controls, replace)
        taken, free = np.full(len(treated), -1), np.ones(len(self.line), dtype=bool)
        for turn, (near, distance) in enumerate(self.distances(treated, controls)):
            distance[~free[near]] = np.inf
            if (least := distance.min(initial=np.inf)) < np.inf:
                taken[turn] = near[distance <= least * (1 + TIED)].min()
                free[taken[turn]] = replace
        return taken

    def sets(self, treated: Array, controls: Array, ratio: int, replace: bool) -> Array:
        """A row of `ratio` different controls for each of `treated`, with -1 for any not found.

        Without replacement, everyone takes a first control before anyone takes a second.
        """
        if replace and ratio > 1:
            return self._nearest(treated, controls, ratio)
        taken, choosing = np.full((len(treated), ratio), -1), np.arange(len(treated))
        for turn in range(ratio):
            taken[choosing, turn] = found = self.pairs(treated[choosing], controls, replace)
            choosing, controls = choosing[found >= 0], controls[~np.isin(controls, found)]
            if not choosing.size or not controls.size:
                break
        return taken

    def _nearest(self, treated: Array, controls: Array, ratio: int) -> Array:
        taken = np.full((len(treated), ratio), -1)
        if self.points is not None:
            for row, (near, distance) in zip(taken, self.distances(treated, controls), strict=True):
                for turn in range(min(ratio, len(near))):
                    row[turn] = near[distance <= distance.min() * (1 + TIED)].min()
                    distance[near == row[turn]] = np.inf
            return taken
        # Only the first few controls at any one value can be taken, so a short window will do.
        controls = controls[np.argsort(self.line[controls], kind="stable")]
        line = self.line[controls]
        controls = controls[np.arange(len(line)) - np.searchsorted(line, line) < ratio]
        places = np.searchsorted(self.line[controls], self.line[treated])
        for row, own, place in zip(taken, treated, places, strict=True):
            window = controls[max(place - 2 * ratio, 0) : place + 2 * ratio]
            row[:] = self._along_line(np.full(ratio, own), window, replace=False)
        return taken

    def distances(self, treated: Array, controls: Array) -> Iterator[tuple[Array, Array]]:
        """For each of `treated`, the controls within the caliper and their squared distances."""
        controls = controls[np.argsort(self.line[controls], kind="stable")]
        points = self.line[None] if self.points is None else self.points
        line, theirs = self.line[controls], np.ascontiguousarray(points[:, controls])
        lows = np.searchsorted(line, self.line[treated] - self.width, "left")
        highs = np.searchsorted(line, self.line[treated] + self.width, "right")
        for own, low, high in zip(treated, lows, highs, strict=True):
            gaps = theirs[:, low:high] - points[:, own, None]
            yield controls[low:high], np.einsum("ij,ij->j", gaps, gaps)

    def gap(self, treated: Array, controls: Array) -> Array:
        """The distance within each pair."""
        points = self.line[None] if self.points is None else self.points
        return np.linalg.norm(points[:, treated] - points[:, controls], axis=0)

    def _along_line(self, treated: Array, controls: Array, replace: bool) -> Array:
        # Controls queue at each distinct value. Once a queue is empty, pointers skip over it.
        controls = controls[np.argsort(self.line[controls], kind="stable")]
        distinct, starts = np.unique(self.line[controls], return_index=True)
        values = [-np.inf, *distinct.tolist(), np.inf]
        queue, ends = controls.tolist(), [0, *starts[1:].tolist(), len(controls)]
        heads = [0, *starts.tolist()]
        down, up = list(range(len(values))), list(range(len(values)))
        own = self.line[treated]
        taken, width = [], min(self.width, np.finfo(float).max)
        for value, place in zip(own.tolist(), np.searchsorted(distinct, own).tolist(), strict=True):
            left, right = _follow(down, place), _follow(up, place + 1)
            below, above = value - values[left], values[right] - value
            if min(below, above) > width:
                taken.append(-1)
                continue
            first = below < above
            if abs(below - above) <= TIED * min(below, above):
                first = queue[heads[left]] < queue[heads[right]]
            best = left if first else right
            taken.append(queue[heads[best]])
            if not replace:
                heads[best] += 1
                if heads[best] == ends[best]:
                    down[best], up[best] = best - 1, best + 1
        return np.array(taken, dtype=np.intp)


def _follow(pointers: list[int], place: int) -> int:
    """The end of a chain of pointers, which is shortened on the way."""
    while pointers[place] != place:
        pointers[place] = place = pointers[pointers[place]]
    return place
