"""A process whose parameters are known, fitted as a ridge regression.

Each part of the covariance, K_h, K_f and K_f K_g, is factored as F F'. The columns of the three
factors are then regressors, with coefficients whose prior is standard normal. Up to 1,000 subjects
that is exact. Beyond, the factors are of low rank, so memory and time grow as n.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg

from fte.checks import Array, Rows
from fte.gram import EXACT_UP_TO, LowRankGram, pivoted_cholesky, row_dots
from fte.outcome.process import INTERCEPT_VARIANCE, Covariance, Data, Process, paired

MOST_RANK = 1000  # of each factor


class Regression:
    """The fit of ``process`` to ``data``. ``inflation`` multiplies each subject's noise variance.

    ``exact`` asks for whole factors however many subjects there are.

    Attributes
    ----------
    design
        The regressors: those of K_h, then of K_f (the main effect), then of K_f K_g.
    treated
        The columns that change with the treatment: all but those of K_h.
    landmarks
        The subjects on whom those columns' kernels are centred: K_f's, then K_f K_g's.
    noise
        Each subject's variance of noise, with whatever the factors miss.
    missed
        The share of that which the factors miss, on average.
    coef
        The posterior mean of the coefficients.
    """

    def __init__(self, process: Process, data: Data, inflation: Array, exact: bool = False) -> None:
        self.process, self.data, self.exact = process, data, exact or len(data.y) <= EXACT_UP_TO
        z, x, y = data
        noise = process.noise_variances(data) * inflation
        self._order, self._least_noise = data.order(), noise.min()
        own_f = paired(process.f, z, z)
        factors = baseline, main, interaction = (
            self._factor(
                lambda rows: self._h(x, rows), INTERCEPT_VARIANCE + paired(process.h, x, x)
            ),
            self._factor(lambda rows: self.f(z, rows).matrix, own_f),
            self._factor(
                lambda rows: self.f(z, rows).matrix * self.g(x, rows),
                own_f * paired(process.g, x, x),
            ),
        )
        self.design = np.hstack([gram.factor for gram in factors])
        self.treated = slice(len(baseline.landmarks), None)

        # A factor's rows at its landmarks form a triangle, which extends it to new points.
        self._h_landmarks, self._g_landmarks = baseline.landmarks, interaction.landmarks
        self.landmarks: Rows = np.append(main.landmarks, interaction.landmarks)
        self._h_triangle, *treated = (gram.factor[gram.landmarks] for gram in factors)
        self._triangle = linalg.block_diag(*treated)

        jitter = 1e-11 * np.sum([gram.diagonal for gram in factors], axis=0).max()
        remainder = np.sum([gram.remainder for gram in factors], axis=0)
        self.noise: Array = noise + jitter + remainder
        self.missed = float(np.mean(remainder / self.noise))
        self.coef = self._coefficients(y)

    def f(self, z: Array, subjects: Rows) -> Covariance:
        """K_f between these treatments and some subjects'."""
        return Covariance(self.process.f, z, self.data.z[subjects])

    def g(self, x: Array, subjects: Rows) -> Array:
        """K_g between these covariates and some subjects'."""
        return Covariance(self.process.g, x, self.data.x[subjects]).matrix

    @cached_property
    def fitted_precision(self) -> Array:
        """What the data add to the precision of the coefficients."""
        scaled = self.design / np.sqrt(self.noise)[:, None]
        return scaled.T @ scaled

    @cached_property
    def _root(self) -> Array:
        precision = self.fitted_precision + np.eye(len(self.fitted_precision))
        return linalg.cholesky(precision, lower=True, check_finite=False)

    def solve(self, columns: Array) -> Array:
        """The posterior covariance of the coefficients, times ``columns``."""
        return linalg.cho_solve((self._root, True), columns, check_finite=False)

    @cached_property
    def leverages(self) -> Array:
        """The weight of each outcome in its own fitted value."""
        half = linalg.solve_triangular(self._root, self.design.T, lower=True, check_finite=False)
        return (row_dots(half.T, half.T) / self.noise).clip(max=1 - 1e-12)

    @property
    def residuals(self) -> Array:
        """Each outcome less its prediction from the other subjects."""
        return self._left_out(self.data.y, self.coef)

    def residuals_of(self, y: Array) -> Array:
        """The same, had the outcomes been ``y``."""
        return self._left_out(y, self._coefficients(y))

    def _coefficients(self, y: Array) -> Array:
        return self.solve((y / self.noise) @ self.design)

    def _left_out(self, y: Array, coef: Array) -> Array:
        return (y - self.design @ coef) / (1 - self.leverages)

    def residuals_without(self, units: Rows) -> Array:
        """Each outcome less its prediction from the subjects of the other ``units``."""
        held_out, inside = self.residuals, self.data.y - self.design @ self.coef
        for unit in np.flatnonzero(np.bincount(units) > 1):
            rows = np.flatnonzero(units == unit)
            smoother = self.design[rows] @ self.solve(self.design[rows].T) / self.noise[rows]
            held_out[rows] = np.linalg.solve(np.eye(len(rows)) - smoother, inside[rows])
        return held_out

    def modifiers(self, x: Array) -> Array:
        """What multiplies K_f at each landmark, for these covariates: 1, and then K_g."""
        ones = np.ones((len(x), len(self.landmarks) - len(self._g_landmarks)))
        return np.hstack([ones, self.g(x, self._g_landmarks)])

    def regressors(self, kernels: Array) -> Array:
        """The treated columns for points with these ``kernels``: K_f times the modifiers."""
        return linalg.solve_triangular(self._triangle, kernels.T, lower=True, check_finite=False).T

    @cached_property
    def kernel_coef(self) -> Array:
        """The fit's treated part is these times those kernels."""
        return linalg.solve_triangular(self._triangle, self.coef[self.treated], lower=True, trans=1)

    def __call__(self, z: Array, x: Array) -> Array:
        """The posterior mean of m, row by row."""
        coef = self.coef[: self.treated.start]
        h_coef = linalg.solve_triangular(self._h_triangle, coef, lower=True, trans=1)
        baseline = self._h(x, self._h_landmarks) @ h_coef
        return baseline + (self.f(z, self.landmarks).matrix * self.modifiers(x)) @ self.kernel_coef

    def _h(self, x: Array, subjects: Rows) -> Array:
        return Covariance(self.process.h, x, self.data.x[subjects], INTERCEPT_VARIANCE).matrix

    def _factor(self, columns: Callable[[Rows], Array], diagonal: Array) -> LowRankGram:
        """Factor a matrix to rounding error or, in a large sample, to far below the noise."""
        allowed, rank = 1e-13 * diagonal.sum(), len(diagonal)
        if not self.exact:
            allowed, rank = max(allowed, 0.1 * self._least_noise), MOST_RANK
        return pivoted_cholesky(columns, diagonal, allowed, rank, self._order)
