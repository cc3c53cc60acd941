"""Finds broken curves before anything is estimated, since they would hide in any estimate."""

from dataclasses import dataclass, replace

import numpy as np

from .._input.curves import Curves
from .._runtime.blas import serial_blas
from .._runtime.types import Floats
from .detector import CUT, LEAST_COMPANY, STILLNESS, Detector, Residuals, medians, typical_few
from .plan import Plan


@dataclass(frozen=True)
class Screen:
    """A detector that knows no clusters: its one template is the median curve."""

    detector: Detector

    @classmethod
    def of(cls, curves: Curves, plan: Plan) -> "Screen":
        rows = curves.take(typical_few(curves)).rows()
        curves.require_finite(rows)
        median, labels = medians(rows)[np.newaxis], np.zeros(len(curves), np.int32)
        counts = curves.layout.given_weights(plan.distance.channel_weights) > 0
        residuals = Residuals.of(curves, labels, median.astype(float), counts)
        return cls(Detector.of(residuals, residuals.sizes(curves, labels), labels))

    def of_gross_faults(self) -> "Screen":
        """The same, but blind to a stuck sensor, which harms no other curve's cluster much."""
        spreads = self.detector.spreads.copy()
        spreads[STILLNESS] = np.inf
        return Screen(replace(self.detector, spreads=spreads))

    def outlyingness(self, curves: Curves) -> Floats:
        labels = np.zeros(len(curves), np.int32)
        return self.detector.outlyingness(self.detector.residuals.sizes(curves, labels), labels)

    @serial_blas
    def among_themselves(self, suspects: Curves) -> Floats:
        """Each suspect's outlyingness about the mean of its nearest fellows, if that clears it.

        The members of a rare cluster are alike, and curves that broke by accident are not.
        """
        rows, residuals = suspects.rows().astype(float), self.detector.residuals
        distinct = np.unique(rows, axis=0)
        if len(distinct) < LEAST_COMPANY:
            return np.full(len(rows), np.inf)
        own, others = residuals.standardised(rows), residuals.standardised(distinct)
        nearness = 2 * own @ others.T - np.einsum("ij,ij->i", others, others)
        # The nearest of all is the suspect itself.
        fellows = np.argsort(-nearness, axis=1, kind="stable")[:, 1:LEAST_COMPANY]
        about_fellows = replace(residuals, templates=distinct[fellows].mean(axis=1))
        sizes = about_fellows.sizes(suspects, np.arange(len(rows), dtype=np.int32))
        scores = self.detector.outlyingness(sizes, np.zeros(len(rows), np.int32))
        return np.where((scores <= CUT) & (np.sum(scores <= CUT) >= LEAST_COMPANY), scores, np.inf)
