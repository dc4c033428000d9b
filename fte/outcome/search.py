"""Find the structure of the outcome: fit each candidate, and weigh them by their evidence.

The search discounts outliers, or a flexible candidate would win by explaining a few of them.
"""

from dataclasses import replace

import numpy as np

from fte.checks import Array, ConvergenceWarning, warn
from fte.outcome import structures
from fte.outcome.climbing import MOST_STEPS, climb, follow_ridge
from fte.outcome.likelihood import Likelihood, deal
from fte.outcome.process import Covariance, Data, Process
from fte.outcome.regression import Regression
from fte.outcome.terms import Profile

SEARCH_GROUPS = 2  # of a large sample; the structures that survive then learn from all
_PRODUCT_STEPS = 20  # Newton steps, before quasi-Newton ones take over
_CHARGE = 4.0  # on the log evidence, for each kind of flexibility: see _score
_CLOSE = 4.0  # a structure no further behind than this is worth refining
_TEMPERATURE = 2.0  # the evidence is approximate, so it counts for half
_LEAST_ODDS = 0.05


def search(
    data: Data, scores: int, sums: structures.Columns, layers: structures.Columns
) -> dict[str, tuple[float, Likelihood]]:
    """The structures that the data support, by name, each with its weight in the average.

    The first ``scores`` columns of the features are principal scores, and ``sums`` are the others.
    Of those, FGAM has only the ``layers``.
    """
    robust = len(np.unique(data.y)) > 2  # the rarer of two values is signal, and no outlier
    groups = deal(data)
    rows = np.sort(np.concatenate(groups[:SEARCH_GROUPS]))
    candidates = _Candidates(data.take(rows), scores, robust)
    candidates.explore(sums, layers)
    found = {name: candidates.fits[name] for name in _weights(candidates.fits)}
    stalled = candidates.stalled & found.keys()
    if len(rows) < len(data.y):
        for name, fit in found.items():
            inflation = np.ones(len(data.y))
            inflation[rows] = fit.inflation
            whole = Likelihood(fit.process, data, inflation, groups)
            found[name], converged = climb(whole, MOST_STEPS, robust)
            stalled = stalled - {name} if converged else stalled | {name}
    if stalled:
        warn(
            f"The outcome model ({', '.join(sorted(stalled))}) was still improving after "
            f"{MOST_STEPS} steps. Check for repeated subjects, or an outcome that is a formula of "
            "the inputs.",
            ConvergenceWarning,
        )
    return {name: (weight, found[name]) for name, weight in _weights(found).items()}


class _Candidates:
    """The structures fitted so far."""

    def __init__(self, data: Data, scores: int, robust: bool) -> None:
        self.data, self.scores, self.robust = data, data.z[:, :scores], robust
        self.fits: dict[str, Likelihood] = {}
        self.stalled: set[str] = set()

    def explore(self, sums: structures.Columns, layers: structures.Columns) -> None:
        """Fit four structures, and refine those that are promising."""
        x, y = self.data.x, self.data.y
        noise = structures.noise_term(self.scores.shape[1] + x.shape[1] if self.robust else 0)
        f, h = structures.score_terms(self.scores), structures.covariate_terms(x)
        self._fit("FGAM", structures.fgam(layers, x.shape[1], noise))
        summed = self._fit("sum over time", Process(structures.sum_terms(sums), h, (), noise))
        additive = self._fit("additive", Process(f, h, (), noise))
        interaction = self._fit("interaction", Process(f, h, h, noise))
        if max(additive, interaction) < summed - _CLOSE:
            return
        self._add_index("additive")
        if interaction < additive - _CLOSE:
            return

        # The product starts along the interaction's index, with the shape of the outcome's size.
        direction = self._unit_spread(self._add_index("interaction"))
        profile = Profile.through(self.scores, direction, np.abs(y - np.median(y)))
        g = structures.covariate_terms(x, size=0)
        self._fit("product", Process((profile,), h, g, noise), steps=_PRODUCT_STEPS)
        if "product" in _weights(self.fits):
            self._keep("product", *follow_ridge(self.fits["product"]))

    def _fit(
        self, name: str, process: Process, inflation: Array | None = None, steps: int | None = None
    ) -> float:
        inflation = np.ones(len(self.data.y)) if inflation is None else inflation
        start = Likelihood(process, self.data, inflation, deal(self.data))
        rival = max(map(_score, self.fits.values()), default=-np.inf)
        self._keep(name, *climb(start, steps or MOST_STEPS, self.robust, rival))
        return _score(self.fits[name])

    def _keep(self, name: str, fit: Likelihood, converged: bool) -> None:
        self.fits[name] = fit
        self.stalled = self.stalled - {name} if converged else self.stalled | {name}

    def _add_index(self, name: str) -> Array:
        """Fit a structure again with an index, and return the direction that it learns."""
        plain = self.fits[name]
        index = structures.index_term(self._bending_direction(plain))
        process = replace(plain.process, f=(*plain.process.f, index))
        self._fit(f"{name} with index", process, plain.inflation)
        return self.fits[f"{name} with index"].process.f[-1].theta[1:]

    def _bending_direction(self, plain: Likelihood) -> Array:
        """The direction of the scores along which the gradient of the fitted m varies most."""
        fit = Regression(plain.process, self.data, plain.inflation)
        centres, coef = self.scores[fit.landmarks], fit.modifiers(self.data.x) * fit.kernel_coef

        def value(scores: Array) -> Array:
            return (Covariance(plain.process.f, scores, centres).matrix * coef).sum(axis=1)

        steps = 0.01 * np.eye(self.scores.shape[1])
        gradients = np.column_stack(
            [value(self.scores + s) - value(self.scores - s) for s in steps]
        )
        axes = np.linalg.svd(gradients - gradients.mean(axis=0), full_matrices=False)[2]
        return self._unit_spread(axes[0])

    def _unit_spread(self, direction: Array) -> Array:
        return direction / max(float(np.std(self.scores @ direction)), 1e-12)


def _score(fit: Likelihood) -> float:
    """The log evidence, less a charge for curved surfaces and another for an interaction.

    Under poor overlap either lets the covariates mimic the treatment, or the reverse, and the
    evidence cannot see that as a fault.
    """
    curved = bool(structures.flexible(fit.process.h))
    return fit.log_evidence - _CHARGE * (curved + bool(fit.process.g))


def _weights(fits: dict[str, Likelihood]) -> dict[str, float]:
    """Weights that sum to 1, largest first. Negligible ones are left out."""
    scores = {name: _score(fit) for name, fit in fits.items()}
    odds = {name: np.exp((s - max(scores.values())) / _TEMPERATURE) for name, s in scores.items()}
    kept = sorted((name for name in odds if odds[name] > _LEAST_ODDS), key=lambda k: -odds[k])
    return {name: float(odds[name] / sum(odds[k] for k in kept)) for name in kept}
