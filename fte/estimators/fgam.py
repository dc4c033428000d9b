"""FGAM, the functional generalised additive model, fitted as a Gaussian process."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fte.checks import Array, InputError, finite_array
from fte.estimators.modelled import OutcomeModel
from fte.outcome import structures
from fte.outcome.effect import Effect
from fte.outcome.mean import learn
from fte.outcome.process import Data
from fte.spaces import CurveSpace


class Surface(NamedTuple):
    """F(t, v) in ``heights``, with a row for each of the ``values`` and a column for each time."""

    times: Array
    values: Array
    heights: Array


@dataclass(kw_only=True, eq=False, repr=False)
class FGAM(OutcomeModel):
    """The functional additive model: the effect is the integral over time of F(t, a(t)).

    F is a smooth surface, and each covariate adds a smooth function of its own. How smooth each
    should be is learnt by marginal likelihood. For distributions the effect is the mean of a smooth
    function of the draws. See :class:`~fte.estimators.modelled.OutcomeModel` for the intervals.

    Examples
    --------
    >>> import fte
    >>> model = FGAM().fit(fte.simulate(setting=1, n=100, confounding=0.3))
    >>> model.surface().heights.shape
    (50, 100)
    """

    def surface(self, values: ArrayLike | None = None) -> Surface:
        """F at these ``values`` (by default 50 across those observed) and the times of the grid.

        It is in units of the outcome per unit of time. A function of time alone could be added to
        F without changing any contrast, so at each time its mean over the subjects is set to zero.
        """
        self._require_fitted()
        if not isinstance(self.space_, CurveSpace):
            raise InputError("A surface needs curves: distributions have no time axis.")
        observed, grid = self.space_.evaluate(self.sample_.a), self.space_.grid
        if values is None:
            values = np.linspace(observed.min(), observed.max(), 50)
        levels = finite_array(values, "the values", 1)
        means = [self._heights(observed[:, k], grid[[k]]).mean() for k in range(len(grid))]
        return Surface(grid, levels, self._heights(levels, grid) - means)

    def _find_effects(self, data: Data) -> list[tuple[float, Effect]]:
        layers, noise = self._features.layer_groups, structures.noise_term()
        process = structures.fgam(layers, data.x.shape[1], noise)
        return [(1.0, learn(process, data, np.ones(len(data.y))))]

    def _heights(self, values: Array, times: Array) -> Array:
        """F, up to a function of time."""
        assert isinstance(self.space_, CurveSpace)
        (effect,), features, grid = self._effects, self._features, self.space_.grid
        heights = np.zeros((len(values), len(times)))
        parts = zip(effect.process.f, features.layers, features.compressions, strict=False)
        for term, layer, compression in parts:
            slopes = np.exp(2 * term.theta[0]) * effect.coef @ term.inputs(effect.data.z)
            coef = compression.axes @ slopes
            heights += layer.surface(coef, values, (times - grid[0]) / np.ptp(grid))
        return heights * self._spread / np.ptp(grid)
