"""Covariance functions with learnable parameters, their derivatives and their priors.

A *term* is one kind of random function, such as a line or a smooth surface. Its first parameter
is the logarithm of its size. Unless it says otherwise, the others belong to its inputs, one each.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from fte.checks import Array
from fte.gram import row_dots

_KNOTS, _WIDTH = np.linspace(-3, 3, 25), 0.27  # of the bumps in a Profile


class Prior(NamedTuple):
    """Minus the log prior of some parameters, with what Newton's method needs of it."""

    penalty: Array
    slope: Array
    curvature: Array  # a positive stand-in for the second derivative
    curvature_at_mode: Array


@dataclass(frozen=True, eq=False)
class Term(ABC):
    """Parameters ``theta``, each with a Student's t prior of this ``centre`` and ``scale``.

    The term sees only these ``columns`` of the inputs; by default, all.
    """

    theta: Array
    centre: Array
    scale: Array
    columns: tuple[int, int] | None = field(default=None, kw_only=True)

    freedom: ClassVar[int] = 8

    @classmethod
    def start(cls, inputs: int, size: tuple[float, float], each: tuple[float, float]) -> Self:
        """A term of the first ``inputs`` columns, at the centre of its prior.

        ``size`` and ``each`` are (centre, scale): of the first parameter, and of each other one.
        """
        centre, scale = np.array([size] + [each] * inputs, dtype=float).T
        return cls(centre, centre, scale, columns=(0, inputs))

    def inputs(self, rows: Array) -> Array:
        """This term's columns of ``rows``."""
        return rows if self.columns is None else rows[:, slice(*self.columns)]

    def at(self, theta: Array) -> Self:
        """The same term with other parameters."""
        return replace(self, theta=theta)

    def held(self) -> Self:
        """The same term, with a prior so narrow that its parameters stay where they are."""
        return replace(self, centre=self.theta, scale=np.full(len(self.theta), 1e-3))

    def prior(self) -> Prior:
        """The prior at ``theta``."""
        gap, width, power = self.theta - self.centre, self.freedom * self.scale**2, self.freedom + 1
        curvature = power / (width + gap**2)
        return Prior(
            power * np.log1p(gap**2 / width) / 2, gap * curvature, curvature, power / width
        )

    @abstractmethod
    def __call__(self, u: Array, v: Array) -> Array:
        """The covariance of each row of ``u`` with each row of ``v``."""

    @abstractmethod
    def slopes(self, u: Array, v: Array, gram: Array, weights: Array) -> Array:
        """Derivatives of the row sums of ``weights * gram``, a column for each parameter.

        ``gram`` is ``self(u, v)``. No matrix of derivatives is ever formed.
        """


class Ridge(Term):
    """A linear function of many features. Its slopes share one size, as in ridge regression."""

    freedom: ClassVar[int] = 2  # an effect that lies in minor features needs a far larger size

    @classmethod
    def on(cls, columns: tuple[int, int], size: tuple[float, float]) -> Self:
        """A term of these columns, at the centre of its prior."""
        return replace(cls.start(0, size, size), columns=columns)

    def __call__(self, u: Array, v: Array) -> Array:
        return (np.exp(2 * self.theta[0]) * u) @ v.T

    def slopes(self, u: Array, v: Array, gram: Array, weights: Array) -> Array:
        return 2 * row_dots(weights, gram)[:, None]


class Bends(Ridge):
    """A sum of broken lines, one in each input, with corners at five standard values."""

    def inputs(self, rows: Array) -> Array:
        columns = super().inputs(rows)
        return np.hstack([np.abs(columns - corner) - 1 for corner in np.linspace(-1.5, 1.5, 5)])


class Line(Term):
    """A linear function. ``exp(theta[0] + theta[j])`` is the prior deviation of slope j."""

    def __call__(self, u: Array, v: Array) -> Array:
        return (u * self._variances()) @ v.T

    def slopes(self, u: Array, v: Array, gram: Array, weights: Array) -> Array:
        by_input = 2 * self._variances() * u * (weights @ v)
        return np.column_stack([by_input.sum(axis=1), by_input])

    def _variances(self) -> Array:
        return np.exp(2 * (self.theta[0] + self.theta[1:]))


class Quadratic(Line):
    """A quadratic form: its covariance is the square of a :class:`Line`'s."""

    def __call__(self, u: Array, v: Array) -> Array:
        return super().__call__(u, v) ** 2

    def slopes(self, u: Array, v: Array, gram: Array, weights: Array) -> Array:
        return 2 * super().slopes(u, v, gram, weights * super().__call__(u, v))


class Surface(Term):
    """A smooth function. ``exp(theta[j])`` is one over the bandwidth of input j."""

    def __call__(self, u: Array, v: Array) -> Array:
        rates = np.exp(self.theta[1:])
        return _gaussian(u * rates, v * rates, self.theta[0])

    def slopes(self, u: Array, v: Array, gram: Array, weights: Array) -> Array:
        weighted = weights * gram
        row_sums = weighted.sum(axis=1, keepdims=True)
        # For each input, the weighted sum of (u - v)^2, with the square multiplied out.
        squared_gaps = u**2 * row_sums - 2 * u * (weighted @ v) + weighted @ v**2
        return np.hstack([2 * row_sums, -squared_gaps * np.exp(2 * self.theta[1:])])


class Index(Term):
    """A smooth function of the single number ``u @ theta[1:]``."""

    def __call__(self, u: Array, v: Array) -> Array:
        direction = self.theta[1:, None]
        return _gaussian(u @ direction, v @ direction, self.theta[0])

    def slopes(self, u: Array, v: Array, gram: Array, weights: Array) -> Array:
        weighted, direction = weights * gram, self.theta[1:]
        by_size = 2 * weighted.sum(axis=1, keepdims=True)
        # The chain rule brings down minus the gap in the index, times the gap in each input.
        pulls = weighted * ((u @ direction)[:, None] - v @ direction)
        return np.hstack([by_size, pulls @ v - u * pulls.sum(axis=1, keepdims=True)])


@dataclass(frozen=True, eq=False)
class Profile(Term):
    """A multiple of one function of an index: a parabola plus bumps. Its covariance has rank one.

    The function's coefficients are ``anchor``, plus corrections that leave its component along the
    anchor alone: if it could shrink while its partner grew, it would escape its prior. The
    parameters are the log size, the corrections, and the index's direction.
    """

    anchor: Array = field(kw_only=True)
    projection: Array = field(kw_only=True)

    @classmethod
    def through(cls, u: Array, direction: Array, values: Array) -> Self:
        """Anchor a profile along ``direction`` at the parabola that best fits ``values``."""
        basis = _basis(u @ direction)[0]
        anchor = np.zeros(basis.shape[1])
        parabola = slice(3)
        anchor[parabola] = np.linalg.lstsq(
            basis[:, parabola], values if values.any() else values + 1
        )[0]
        anchor /= np.sqrt(np.mean((basis @ anchor) ** 2))
        projection = np.eye(len(anchor)) - np.outer(anchor, basis.T @ (basis @ anchor) / len(u))
        # The priors' scales: of the size, the parabola, the bumps and the direction.
        scale = np.concatenate([[1.5], [1, 1, 0.5], [0.3] * len(_KNOTS), [0.7] * len(direction)])
        centre = np.append(-1, np.zeros(len(scale) - 1))
        theta = np.append(centre[: -len(direction)], direction)
        columns = (0, len(direction))
        return cls(theta, centre, scale, columns=columns, anchor=anchor, projection=projection)

    def __call__(self, u: Array, v: Array) -> Array:
        return np.outer(self.evaluate(u)[0], self.evaluate(v)[0])

    def slopes(self, u: Array, v: Array, gram: Array, weights: Array) -> Array:
        (f_u, slopes_u), (f_v, slopes_v) = self.evaluate(u), self.evaluate(v)
        return slopes_u * (weights @ f_v)[:, None] + f_u[:, None] * (weights @ slopes_v)

    def evaluate(self, u: Array) -> tuple[Array, Array]:
        """The function's values, and their derivatives in the parameters."""
        log_size, corrections, direction = np.split(self.theta, [1, -u.shape[1]])
        coef = self.anchor + self.projection @ corrections
        basis, derivative = np.exp(log_size) * np.array(_basis(u @ direction))
        values = basis @ coef
        slopes = [values, basis @ self.projection, (derivative @ coef)[:, None] * u]
        return values, np.column_stack(slopes)


class Noise(Term):
    """Independent noise, whose log deviation is linear in bounded versions of the inputs.

    Its covariance matrix is diagonal, so vectors stand for the matrices, and ``v`` must be ``u``.
    """

    freedom: ClassVar[int] = 2  # most inputs leave the noise alone, but a few change it much

    def __call__(self, u: Array, v: Array) -> Array:
        return np.exp(2 * self._features(u) @ self.theta)

    def slopes(self, u: Array, v: Array, gram: Array, weights: Array) -> Array:
        return 2 * (weights * gram)[:, None] * self._features(u)

    def _features(self, u: Array) -> Array:
        return np.column_stack([np.ones(len(u)), 3 * np.tanh(u / 3)])


def _basis(t: Array) -> tuple[Array, Array]:
    """A profile's basis functions at ``t``, and their derivatives."""
    gaps = (t[:, None] - _KNOTS) / _WIDTH
    bumps, ones = np.exp(-(gaps**2) / 2), np.ones(len(t))
    values = np.column_stack([ones, t, t**2, bumps])
    return values, np.column_stack([0 * ones, ones, 2 * t, -gaps * bumps / _WIDTH])


def _gaussian(u: Array, v: Array, log_size: float) -> Array:
    """exp(2 log_size - |u - v|^2 / 2), with the whole exponent from one matrix product."""
    left = np.column_stack([u, 2 * log_size - (u**2).sum(axis=1) / 2, np.ones(len(u))])
    right = np.column_stack([v, np.ones(len(v)), -(v**2).sum(axis=1) / 2])
    exponent = left @ right.T
    return np.exp(np.maximum(exponent, -100, out=exponent), out=exponent)  # underflow is slow
