"""The effect curve that a fitted process implies.

The estimate is the mean outcome, plus the mean of m(z, X_j) over all subjects j, less the mean of
m(Z_j, X_j). Its level thus comes from the plain mean of the outcomes.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fte.checks import Array, ConvergenceWarning, warn
from fte.outcome.process import Covariance, Data, Process, blocks
from fte.outcome.regression import MOST_RANK, Regression

_MOST_MISSED = 0.1


@dataclass(frozen=True, eq=False)
class Effect:
    """What is kept of a fit, so that a model stays small: tau = level + sum_i coef_i K_f(z, Z_i).

    ``uncertainty`` is the covariance matrix of the learnt parameters of K_f. An effect from a
    model of format 1 has none, and was exact at any size.
    """

    process: Process
    data: Data
    inflation: Array
    coef: Array
    level: float
    uncertainty: Array | None = None

    @classmethod
    def of(cls, process: Process, data: Data, inflation: Array, uncertainty: Array | None) -> Self:
        """Fit the process, and average it over the sample's covariates."""
        fit = Regression(process, data, inflation)
        if not fit.exact and fit.missed > _MOST_MISSED:
            warn(
                f"The outcome model is too rich for kernel factors of rank {MOST_RANK:,}. What "
                f"they miss counts as noise, and makes {fit.missed:.0%} of it, so the estimates "
                "are smoother than they should be. Use fewer covariates, or compare with FGAM.",
                ConvergenceWarning,
            )
        level = np.mean(data.y - fit.design[:, fit.treated] @ fit.coef[fit.treated])
        averaged = fit.kernel_coef * fit.modifiers(data.x).mean(axis=0)
        coef = np.bincount(fit.landmarks, averaged, minlength=len(data.y)).astype(float)
        return cls(process, data, inflation, coef, float(level), uncertainty)

    def regression(self) -> Regression:
        """Rebuild the matrices."""
        return Regression(self.process, self.data, self.inflation, exact=self.uncertainty is None)

    def __call__(self, z: Array) -> Array:
        """The estimate of tau for treatments with these features."""
        used = np.flatnonzero(self.coef)
        centres, coef = self.data.z[used], self.coef[used]
        parts = [Covariance(self.process.f, z[r], centres).matrix @ coef for r in blocks(len(z))]
        return self.level + np.concatenate(parts)
