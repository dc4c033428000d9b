"""Designs with real curves and covariates. Only the outcome is simulated, so the truth is known.

``curves/README.md`` says where each population comes from.
"""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

from fte.checks import Array
from fte.experiments.designs.design import Design, Draw
from fte.treatments import Curves


@cache
def population(name: str) -> tuple[Curves, Array]:
    """All the curves of one data set, and their covariates."""
    table = pd.read_csv(Path(__file__).with_name("curves") / f"{name}.csv.gz")
    curves = table.filter(regex=r"^\d")
    covariates = table.drop(columns=curves.columns).to_numpy(float)
    return Curves(curves.to_numpy(float), curves.columns.to_numpy(float)), covariates


def _during(curves: Curves, start: float, end: float) -> Array:
    """Each curve's values from ``start`` to ``end``."""
    return curves.values[:, (start <= curves.grid) & (curves.grid <= end)]


def _level(curves: Curves, start: float, end: float) -> Array:
    return _during(curves, start, end).mean(axis=1)


def _share_above(
    curves: Curves, threshold: float, start: float, end: float, step: float = 1
) -> Array:
    """The share of the time above ``threshold``, a recorded value. The next is ``step`` higher.

    No data could show where between those two the effect sets in, so it does so evenly.
    """
    return ((_during(curves, start, end) - threshold) / step).clip(0, 1).mean(axis=1)


# An outcome's mean, from the effect and the confounding, which both have mean 0 and variance 1.
_MEANS: dict[str, Callable[[Array, Array], Array]] = {
    "sum": lambda effect, confounding: effect + confounding,
    "weak": lambda effect, confounding: 0.2 * effect + confounding,
    "modified": lambda effect, confounding: effect * (1 + 0.4 * confounding) + confounding,
    "positive": lambda effect, confounding: np.exp(0.7 + 0.4 * effect + 0.3 * confounding),
    "chance": lambda effect, confounding: expit(effect + 0.7 * confounding - 1),
}

# An outcome with this mean.
_OUTCOMES: dict[str, Callable[[Generator, Array], Array]] = {
    "normal": lambda rng, mean: rng.normal(mean),
    "count": lambda rng, mean: rng.poisson(mean).astype(float),
    "skewed": lambda rng, mean: mean * rng.lognormal(-0.5, 1, len(mean)),
    "mostly zero": lambda rng, mean: (rng.random(len(mean)) < 0.35) * rng.gamma(2, mean / 0.7),
    "binary": lambda rng, mean: (rng.random(len(mean)) < mean).astype(float),
}


def _draw(
    name: str, feature: Callable[[Curves], Array], mean: str, outcome: str, rng: Generator, n: int
) -> Draw:
    """Sample ``n`` subjects, without replacement if the population is large enough."""
    curves, x = population(name)
    u = (x - x.mean(axis=0)) / x.std(axis=0)
    confounding = np.tanh(u[:, 0]) + 0.5 * u[:, -1] + 0.5 * np.sin(1.5 * u[:, len(u.T) // 2])
    confounding = (confounding - confounding.mean()) / confounding.std()
    everyone = feature(curves)

    def effect(treatment: Curves) -> Array:
        return (feature(treatment) - everyone.mean()) / everyone.std()

    rows = rng.choice(len(x), n, replace=n > len(x))

    def respond(treatment: Curves) -> Array:
        return _MEANS[mean](effect(treatment), confounding[rows])

    tau = _MEANS[mean](effect(curves)[:, None], confounding).mean(axis=1)[rows]
    y = _OUTCOMES[outcome](rng, respond(curves[rows]))
    return Draw(curves[rows], x[rows], tau, y, respond)


def _design(
    description: str,
    name: str,
    feature: Callable[[Curves], Array],
    mean: str = "sum",
    outcome: str = "normal",
    n: int = 300,
) -> Design:
    return Design(description, partial(_draw, name, feature, mean, outcome), n)


#: The designs on which Adaptive was developed.
SEEN = {
    "bike: linear": _design(
        "Afternoon temperature less half the night's",
        "bike",
        lambda a: _level(a, 13, 18) - 0.5 * _level(a, 0, 5),
    ),
    "bike: range": _design(
        "Daytime hours between 15 and 25 degrees",
        "bike",
        lambda a: _share_above(a, 14.56, 7, 20, 0.94) - _share_above(a, 24.9, 7, 20, 0.94),
    ),
    "bike: weak": _design(
        "Evening temperature, with a 25th of the noise's variance",
        "bike",
        lambda a: _level(a, 17, 22),
        "weak",
    ),
    "bike: counts": _design(
        "A Poisson count that follows midday temperature",
        "bike",
        lambda a: _level(a, 10, 15),
        "positive",
        "count",
    ),
    "delays: window": _design(
        "Overdue flights in one hour out of nineteen", "delays", lambda a: _level(a, 16, 17)
    ),
    "delays: threshold": _design(
        "Time with more than five flights overdue", "delays", lambda a: _share_above(a, 5, 5, 24)
    ),
    "delays: zeros": _design(
        "An outcome that is zero two times in three",
        "delays",
        lambda a: np.log1p(_level(a, 12, 20)),
        "positive",
        "mostly zero",
    ),
    "wind: linear": _design(
        "The wind of two days less that of a third",
        "wind",
        lambda a: _level(a, 24, 72) - _level(a, 120, 144),
    ),
    "wind: threshold": _design(
        "Time above 15 mph in the week's last four days",
        "wind",
        lambda a: _share_above(a, 15, 72, 168),
    ),
    "wind: peak": _design(
        "The week's highest wind, which is no sum over time", "wind", lambda a: a.values.max(axis=1)
    ),
    "humidity: threshold": _design(
        "Night hours above 85% humidity", "humidity", lambda a: _share_above(a, 85, 0, 7)
    ),
    "humidity: modified": _design(
        "The fall from dawn to afternoon, modified by covariates",
        "humidity",
        lambda a: _level(a, 4, 7) - _level(a, 13, 16),
        "modified",
    ),
    "humidity: skewed": _design(
        "A log-normal outcome that follows evening humidity",
        "humidity",
        lambda a: _level(a, 17, 23),
        "positive",
        "skewed",
    ),
    "humidity: binary": _design(
        "A yes-or-no outcome that follows the dry hours",
        "humidity",
        lambda a: -_share_above(a, 50, 8, 20),
        "chance",
        "binary",
    ),
    "spectra: linear": _design(
        "The difference of two bands",
        "spectra",
        lambda a: _level(a, 965, 985) - _level(a, 1020, 1050),
        n=180,
    ),
    "spectra: bend": _design(
        "Absorbance in one band, beyond a threshold",
        "spectra",
        lambda a: np.maximum(_during(a, 900, 940) - 3000, 0).mean(axis=1),
        n=180,
    ),
}

#: Fixed in advance, on two further populations, and first run when Adaptive was final.
HELD_OUT = {
    "glucose: high": _design(
        "Time above 180 mg/dl", "glucose", lambda a: _share_above(a, 180, 0, 24), n=150
    ),
    "glucose: linear": _design(
        "The morning's glucose less half the night's",
        "glucose",
        lambda a: _level(a, 7, 11) - 0.5 * _level(a, 0, 5),
        n=150,
    ),
    "glucose: weak": _design(
        "Evening glucose, with a 25th of the noise's variance",
        "glucose",
        lambda a: _level(a, 18, 23),
        "weak",
        n=150,
    ),
    "glucose: counts": _design(
        "A Poisson count that follows the afternoon's glucose",
        "glucose",
        lambda a: _level(a, 12, 18),
        "positive",
        "count",
        n=150,
    ),
    "glucose: binary": _design(
        "A yes-or-no outcome that follows the time below 100 mg/dl",
        "glucose",
        lambda a: -_share_above(a, 100, 0, 24),
        "chance",
        "binary",
        n=150,
    ),
    "sea: warming": _design(
        "The rise from dawn to afternoon, small beside the seasons",
        "sea",
        lambda a: _level(a, 18, 22) - _level(a, 8, 12),
    ),
    "sea: bend": _design(
        "Warmth beyond 12 degrees, modified by covariates",
        "sea",
        lambda a: np.maximum(a.values - 12, 0).mean(axis=1),
        "modified",
    ),
    "sea: skewed": _design(
        "A log-normal outcome that follows the day's mean",
        "sea",
        lambda a: _level(a, 0, 24),
        "positive",
        "skewed",
    ),
}
