"""From a structure, found with outliers discounted, to a model of the mean outcome.

A treatment may act through the outliers: by making a rare, large outcome less rare, say. So the
last fit counts every outcome in full. It holds the flexible structure as it was found, and adds
simple terms, sums over time and each covariate separately, for whatever the outliers do.
"""

import numpy as np
from scipy import linalg

from fte.checks import Array, ConvergenceWarning, warn
from fte.outcome import structures
from fte.outcome.climbing import MOST_STEPS, climb
from fte.outcome.effect import Effect
from fte.outcome.likelihood import OUTLYING, Likelihood, deal
from fte.outcome.process import Data, Process
from fte.outcome.regression import Regression


def complete(found: Likelihood, data: Data, sums: structures.Columns, discount: bool) -> Effect:
    """The effect under the structure ``found``. With ``discount``, outliers stay discounted."""
    process, usual = found.process, found.process.noise_variances(data)
    if discount:
        noise = usual * found.inflation
    else:  # what the search set aside as outlying is shared among all subjects
        noise = usual + OUTLYING**2 * np.mean(usual * (found.inflation - 1))
    log_size = np.log(noise.min()) / 2
    unit = np.log(np.median(noise)) / 2

    flexible = tuple(term.held() for term in structures.flexible(process.f))
    surfaces = tuple(term.held() for term in structures.flexible(process.h))
    summed = structures.sum_terms(sums, unit) if flexible else process.f
    apart = structures.separate_terms(data.x.shape[1], unit) if surfaces else process.h
    whole = Process(
        f=flexible + summed,
        h=surfaces + apart,
        g=tuple(term.held() for term in process.g),
        noise=structures.noise_term(size=log_size),
    )
    # The held parameters keep the uncertainty with which the search learnt them.
    held = sum(len(term.theta) for term in flexible)
    searched = np.linalg.inv(found.information)[:held, :held]
    return learn(whole, data, noise / noise.min(), searched)


def learn(process: Process, data: Data, inflation: Array, searched: Array | None = None) -> Effect:
    """Learn the parameters with no outcome discounted, and fit.

    One huge outcome could make a term large enough to pass through it. So the parameters are learnt
    with that outcome pulled in. The fit has it as it is, and everyone's noise grows to match.

    ``searched`` is the covariance of any held parameters, which come first in K_f.
    """
    tamed, lost = _tame(process, data, inflation)
    fit, converged = climb(Likelihood(process, tamed, inflation, deal(data)), MOST_STEPS)
    if not converged:
        warn(
            f"The outcome model was still improving after {MOST_STEPS} steps. Check for repeated "
            "subjects, or an outcome that is a formula of the inputs.",
            ConvergenceWarning,
        )
    searched = np.zeros((0, 0)) if searched is None else searched
    free = slice(len(searched), sum(len(term.theta) for term in process.f))
    uncertainty = linalg.block_diag(searched, np.linalg.inv(fit.information)[free, free])
    growth = 1 + lost / fit.process.noise_variances(data)
    return Effect.of(fit.process, data, inflation * growth, uncertainty)


def _tame(process: Process, data: Data, inflation: Array) -> tuple[Data, float]:
    """Pull in the worst-predicted outcome, if need be, to twice as far out as any other.

    Return the new data, and the variance that the noise has lost by that.
    """
    fit, deviations = Regression(process, data, inflation), np.sqrt(inflation)
    residuals = fit.residuals / deviations
    worst = np.arange(len(residuals)) == np.abs(residuals).argmax()
    # It swells its neighbours' residuals, so measure those with its prediction in its place.
    others = fit.residuals_of(data.y - worst * fit.residuals) / deviations
    limit = 2 * np.abs(others).max()
    kept = np.where(worst, residuals.clip(-limit, limit), residuals)
    y = data.y - (residuals - kept) * deviations
    return data._replace(y=y), float(np.mean(residuals**2 - kept**2))
