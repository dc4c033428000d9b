"""Designs in which everything is simulated: the paper's three settings, and further ones."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import expit, ndtr

from fte.checks import Array
from fte.experiments.designs.design import Design, Draw
from fte.simulation import simulate
from fte.treatments import Curves, Distributions

_GRID = np.linspace(0, 1, 60)
_COSINES = np.cos(np.pi * np.outer(np.arange(6), _GRID)) * np.sqrt([1, 2, 2, 2, 2, 2])[:, None]
_SPREADS = np.array([3.0, 2.2, 1.5, 1.0, 0.6, 0.3])


def _curves(rng: Generator, x: Array, correlation: float = 0.7) -> tuple[Curves, Array]:
    """Curves of six components, and their standardised scores. Score k follows column k of x."""
    s, k = rng.standard_normal((len(x), 6)), min(x.shape[1], 6)
    s[:, :k] = correlation * x[:, :k] + np.sqrt(1 - correlation**2) * s[:, :k]
    return Curves((s * _SPREADS) @ _COSINES, _GRID), s.T


def _scores(curves: Curves) -> Array:
    """The standardised scores of any curves, a row for each component."""
    return np.array([curves.integrate(cosine) for cosine in _COSINES]) / _SPREADS[:, None]


def _confounder(x: Array) -> Array:
    return 3 * x[:, 0] + 2 * np.sin(1.5 * x[:, 1]) + x[:, 0] * x[:, 2] + x[:, 3] ** 2 - 1


def _effect(s: Array) -> Array:
    return 3 * np.tanh(s[0]) + s[1] ** 2


def _additive(
    rng: Generator,
    n: int,
    effect: Callable[[Array], Array] = _effect,
    noise: Callable[[Generator, Array], Array] = lambda rng, s: rng.standard_normal(len(s[0])),
    correlation: float = 0.7,
    covariates: int = 4,
) -> Draw:
    x = rng.standard_normal((n, covariates))
    curves, s = _curves(rng, x, correlation)
    y = effect(s) + (_confounder(x) + noise(rng, s))
    return Draw(curves, x, effect(s), y, lambda a: effect(_scores(a)))


def _peak(rng: Generator, n: int) -> Draw:
    x = rng.standard_normal((n, 4))
    curves, _ = _curves(rng, x)

    def tau(a: Curves) -> Array:
        return a.values.max(axis=1) + 5 * (a.values > 2).mean(axis=1)

    rest = _confounder(x) + rng.standard_normal(n)
    return Draw(curves, x, tau(curves), tau(curves) + rest, tau)


def _binary(rng: Generator, n: int) -> Draw:
    p = np.array([0.5, 0.3, 0.5, 0.2, 0.1, 0.6])
    x = (rng.random((n, 6)) < p).astype(float)
    u = (x - p) / np.sqrt(p * (1 - p))
    curves, s = _curves(rng, u)
    rest = 3 * u[:, 0] - 2 * u[:, 1] + 2 * u[:, 0] * u[:, 2] + u[:, 4]
    rest += rng.standard_normal(n)
    return Draw(curves, x, _effect(s), _effect(s) + rest, lambda a: _effect(_scores(a)))


def _distribution(rng: Generator, n: int) -> Draw:
    x = rng.standard_normal((n, 4))
    centre = 0.7 * x[:, 0] + 0.7 * rng.standard_normal(n)
    spread = np.exp(0.25 * x[:, 1] + 0.25 * rng.standard_normal(n))
    sizes = rng.integers(100, 400, n)
    samples = [rng.normal(*row) for row in zip(centre, spread, sizes, strict=True)]

    def tau(centre: Array, spread: Array) -> Array:
        return 10 * ndtr((centre - 1) / spread) + 2 * spread

    def respond(a: Distributions) -> Array:
        """For samples that were shifted or scaled, as the distributions behind them then are."""
        old, new = (
            np.array([(s.mean(), s.std()) for s in each]).T for each in (samples, a.samples)
        )
        factor = new[1] / old[1]
        return tau(new[0] + factor * (centre - old[0]), factor * spread)

    rest = _confounder(x) + rng.standard_normal(n)
    return Draw(Distributions(samples), x, tau(centre, spread), tau(centre, spread) + rest, respond)


def _rough(rng: Generator, n: int) -> Draw:
    x = rng.standard_normal((n, 4))
    walks = np.cumsum(rng.standard_normal((n, len(_GRID))), axis=1) / np.sqrt(len(_GRID))
    clean = walks + 0.5 * x[:, :1] * _GRID + 0.3 * x[:, 1:2] * np.sin(2 * np.pi * _GRID)
    error = 0.3 * rng.standard_normal(clean.shape)

    def tau(walk: Array) -> Array:
        return 4 * walk[:, 35:45].mean(axis=1) - 4 * np.abs(walk[:, 10:20].mean(axis=1))

    y = tau(clean) + (_confounder(x) + rng.standard_normal(n))
    return Draw(Curves(clean + error, _GRID), x, tau(clean), y, lambda a: tau(a.values - error))


def _linear(rng: Generator, n: int) -> Draw:
    x = rng.standard_normal((n, 12))
    curves, s = _curves(rng, (x[:, :6] + x[:, 6:] + x.sum(axis=1, keepdims=True) / 4) / 3.75**0.5)
    slopes, rest = np.array([2, -1, 1, 0.5, 0, 0]), 0.7 * x.sum(axis=1) + 2 * rng.standard_normal(n)
    return Draw(curves, x, slopes @ s, slopes @ s + rest, lambda a: slopes @ _scores(a))


def _modified(rng: Generator, n: int) -> Draw:
    x = rng.standard_normal((n, 4))
    curves, s = _curves(rng, x)

    def modified(s: Array) -> Array:
        return 2 * s[0] * x[:, 1] + 2 * np.sin(s[1]) * x[:, 0] + s[2] * x[:, 2]

    y = _effect(s) + (modified(s) + _confounder(x) + rng.standard_normal(n))
    return Draw(curves, x, _effect(s), y, lambda a: _effect(_scores(a)) + modified(_scores(a)))


def _multiplied(rng: Generator, n: int) -> Draw:
    x = rng.standard_normal((n, 4))
    curves, s = _curves(rng, x)
    factor = np.exp(0.4 * x[:, 0] + 0.3 * x[:, 1] - 0.125)

    def tau(s: Array) -> Array:
        return 2 + 10 * expit(1.5 * s[0] - s[2])

    rest = tau(s) * (factor - 1) + rng.standard_normal(n)
    return Draw(curves, x, tau(s), tau(s) + rest, lambda a: tau(_scores(a)) * factor)


def _survey(rng: Generator, n: int) -> Draw:
    age, group = rng.uniform(20, 50, n), np.eye(4)[rng.integers(4, size=n)]
    income = rng.lognormal(0, 0.7, n)
    u = np.c_[(age - 35) / 8.66, np.log(income) / 0.7]
    curves, s = _curves(rng, u, 0.5)
    rest = u @ [1.5, -1] + (group - 0.25) @ [0, 1, 2, -1]
    noise = 6 * (rng.lognormal(0, 0.6, n) - np.exp(0.18)) + 100 * ((rng.random(n) < 0.004) - 0.004)

    def tau(s: Array) -> Array:
        return 28 - 1.5 * s[0] + 0.5 * s[1]

    return Draw(
        curves, np.c_[age, income, group], tau(s), tau(s) + rest + noise, lambda a: tau(_scores(a))
    )


def _yes_or_no(rng: Generator, n: int) -> Draw:
    x = rng.standard_normal((n, 4))
    curves, s = _curves(rng, x)

    def index(s: Array) -> Array:
        return 0.8 * s[0] - 0.5 * s[1] - 0.5

    def chance(s: Array) -> Array:
        return ndtr(index(s) + 0.8 * x[:, 0] + 0.6 * x[:, 1])

    y, tau = 10.0 * (rng.random(n) < chance(s)), 10 * ndtr(index(s) / np.sqrt(2))
    return Draw(curves, x, tau, y, lambda a: 10 * chance(_scores(a)))


def _log_normal(rng: Generator, n: int) -> Draw:
    x = rng.standard_normal((n, 4))
    curves, s = _curves(rng, x, correlation=0.0)

    def tau(s: Array) -> Array:
        return np.exp(0.4 * s[0] + 1.2**2 / 2)

    y = np.exp(0.4 * s[0] + 1.2 * rng.standard_normal(n))
    return Draw(curves, x, tau(s), y, lambda a: tau(_scores(a)))


def _jackpot(rng: Generator, n: int) -> Draw:
    x = rng.standard_normal((n, 4))
    curves, s = _curves(rng, x, correlation=0.0)

    def tau(s: Array) -> Array:
        return 20 * (0.12 + 0.1 * np.tanh(s[0]))

    y = x[:, 0] + rng.standard_normal(n) + 20 * (rng.random(n) < tau(s) / 20)
    return Draw(curves, x, tau(s), y, lambda a: tau(_scores(a)))


def _paper(setting: int, rng: Generator, n: int) -> Draw:
    study = simulate(setting, n, rng.integers(2**32, size=4).tolist())
    tau = study.tau(study.treatment)
    respond = partial(study.mean_outcome, covariates=study.covariates)
    return Draw(study.treatment, study.covariates, tau, study.outcome, respond)


SYNTHETIC = {
    "setting 1": Design("The paper's: a linear effect", partial(_paper, 1)),
    "setting 2": Design("The paper's: a non-linear effect", partial(_paper, 2)),
    "setting 3": Design("The paper's: that effect times a covariate term", partial(_paper, 3)),
    "heavy noise": Design(
        "Student's t noise with 2.5 degrees of freedom",
        partial(_additive, noise=lambda rng, s: 2 * rng.standard_t(2.5, len(s[0]))),
    ),
    "uneven noise": Design(
        "Noise that grows with the first score (heteroskedastic)",
        partial(_additive, noise=lambda rng, s: rng.normal(0, 2 * np.exp(0.6 * s[0]))),
    ),
    "no effect": Design("A constant tau", partial(_additive, effect=lambda s: 0 * s[0])),
    "no confounding": Design("A randomised treatment", partial(_additive, correlation=0.0)),
    "minor component": Design(
        "The effect lies in a component with 0.5% of the variance",
        partial(_additive, effect=lambda s: 2 * s[5] + np.cos(2 * s[5])),
    ),
    "non-smooth": Design("The curve's maximum and its time above a threshold", _peak),
    "binary covariates": Design("Six yes-or-no covariates", _binary),
    "distribution": Design("Samples of unequal sizes; a tail share and the spread", _distribution),
    "rough curves": Design("Random walks measured with error", _rough),
    "many covariates": Design("25 covariates, 21 irrelevant", partial(_additive, covariates=25)),
    "poor overlap": Design(
        "Scores correlate 0.98 with covariates", partial(_additive, correlation=0.98)
    ),
    "mixed direction": Design(
        "A wave along a mixture of four components",
        partial(_additive, effect=lambda s: 4 * np.sin(s[0] - s[1] + 0.7 * s[2] + 0.5 * s[3])),
    ),
    "effect modification": Design("Three covariates modify three components", _modified),
    "multiplicative": Design("Covariates multiply a saturating effect", _multiplied),
    "all linear": Design("A linear outcome with twelve weak confounders", _linear),
    "survey": Design("A weak effect, a mean of 28, skewed noise and rare outliers", _survey),
    "binary outcome": Design("An outcome of 0 or 10", _yes_or_no),
    "small sample": Design("40 subjects", _additive, n=40),
    "log-normal": Design("A randomised treatment that multiplies a skewed outcome", _log_normal),
    "jackpot": Design("A randomised treatment that raises the chance of a rare gain", _jackpot),
}
