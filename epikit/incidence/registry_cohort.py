"""Fay's hypothetical cohort: from rates per person-year alive to risks, for many tables at once."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from epikit.core.checks import Array
from epikit.core.rounding import snap

CASES, DISEASE_DEATHS, OTHER_DEATHS = range(3)
METHODS = {"pmaj": "PMAJ", "maj": "MAJ", "constant": "piecewise constant"}
_NODES, _NODE_WEIGHTS = special.roots_sh_legendre(6)
_MOST_CELLS = 200_000  # tables x pieces in one pass, which bounds the memory


@dataclass(frozen=True)
class RateModel:
    """How the rates of the age groups that begin at `starts` become a rate at every age."""

    starts: Array
    method: str
    step: float

    @property
    def joinpoints(self) -> Array:
        """The groups' midpoints. The open group is given the width of the one before it."""
        widths = np.diff(self.starts)
        return self.starts + np.r_[widths, widths[-1] if widths.size else 0] / 2

    @property
    def cuts(self) -> Array:
        """The first age of each piece. Rates are constant in a piece, or linear under MAJ."""
        if self.method == "constant":
            return self.starts
        joins = self.joinpoints
        pieces = np.ceil(np.diff(joins) / (self.step if self.method == "pmaj" else 1) - 1e-9)
        stretches = [
            np.linspace(a, b, max(int(m), 1), endpoint=False)
            for a, b, m in zip(joins[:-1], joins[1:], pieces, strict=True)
        ]
        return np.unique(np.concatenate([[0], *stretches, joins[-1:]]))

    def weights(self, ages: Array) -> Array:
        """The matrix, groups x ages, that turns the groups' rates into the rates at `ages`."""
        units = np.eye(len(self.starts))
        if self.method != "maj":
            cuts = self.cuts
            piece = np.searchsorted(cuts, snap(ages, cuts), side="right") - 1
            if self.method == "constant":
                return units[:, piece]
            ages = (cuts + np.r_[np.diff(cuts), 0] / 2)[piece]
        return np.array([np.interp(ages, self.joinpoints, unit) for unit in units])


class HypotheticalCohort:
    """Equation 1 of Fay (2004), for the risk from each of `start` to the matching `end`.

    Rates come as an array of tables x 3 kinds of count x age groups. `of` says which count is
    the event: with the deaths from the disease, the equation gives the risk of dying of it.
    """

    def __init__(self, model: RateModel, start: Array, end: Array, of: int) -> None:
        ages = np.unique(np.concatenate([model.cuts, start, end, [np.inf]]))
        self.of, self.widths = of, np.diff(ages[:-1])
        self.first, self.last = np.searchsorted(ages, start), np.searchsorted(ages, end)
        self.weights = model.weights(ages[:-1])
        self.linear = model.method == "maj"

    def risks(self, rates: Array) -> Array:
        """The risks, a row per table and a column per span of age.

        Rates that no cohort could have give values that are not probabilities.
        """
        passes = min(len(rates), 1 + len(rates) * len(self.widths) // _MOST_CELLS)
        with np.errstate(all="ignore"):
            return np.concatenate([self._risks(part) for part in np.array_split(rates, passes)])

    def disease_free(self, rates: Array) -> Array:
        """The share of those alive at each `start` who have never had the disease."""
        event, disease = rates[:, self.of] @ self.weights, rates[:, DISEASE_DEATHS] @ self.weights
        with np.errstate(all="ignore"):
            return self._free(event, disease)[:, self.first]

    def _risks(self, rates: Array) -> Array:
        event, disease, other = (
            rates[:, kind] @ self.weights for kind in (self.of, DISEASE_DEATHS, OTHER_DEATHS)
        )
        dying = disease + other
        alive = self._survival(dying)
        pieces = alive * np.c_[self._integrals(event, dying), event[:, -1] / dying[:, -1]]
        # Summed from the oldest age down, so that the tiny terms there keep their digits.
        ahead = np.c_[np.cumsum(pieces[:, ::-1], axis=1)[:, ::-1], np.zeros(len(rates))]
        at_risk = alive if self.of == DISEASE_DEATHS else alive * self._free(event, disease)
        return (ahead[:, self.first] - ahead[:, self.last]) / at_risk[:, self.first]

    def _free(self, event: Array, disease: Array) -> Array:
        spared = self._survival(disease)
        diagnosed = np.cumsum(spared[:, :-1] * self._integrals(event, disease), axis=1)
        return np.c_[np.ones(len(event)), 1 - diagnosed] / spared

    def _survival(self, rate: Array) -> Array:
        """exp(-cumulative rate) at the start of each piece."""
        mean = (rate[:, :-1] + rate[:, 1:]) / 2 if self.linear else rate[:, :-1]
        return np.exp(-np.c_[np.zeros(len(rate)), np.cumsum(mean * self.widths, axis=1)])

    def _integrals(self, event: Array, leaving: Array) -> Array:
        """The events in each closed piece, for each person who enters it."""
        if not self.linear:
            return event[:, :-1] * self.widths * special.exprel(-leaving[:, :-1] * self.widths)
        event_rise, leaving_rise = np.diff(event), np.diff(leaving)
        total = np.zeros_like(event_rise)
        for node, weight in zip(_NODES, _NODE_WEIGHTS, strict=True):
            hazard = (leaving[:, :-1] + leaving_rise * node / 2) * node * self.widths
            total += weight * (event[:, :-1] + event_rise * node) * np.exp(-hazard)
        return total * self.widths
