"""Measure how often the bootstrap's 95% intervals cover the truth, and why they miss."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fte.checks import Array, count, one_of
from fte.estimators import available
from fte.experiments.command import Experiment
from fte.runtime.bootstrap import bootstrap_draws, percentile_interval
from fte.runtime.parallel import run_tasks
from fte.simulation import simulate

#: The setting and the strength of confounding of each design.
DESIGNS = {"Mild": (1, 0.3), "Setting 1": (1, 1.0), "Setting 2": (2, 1.0), "Setting 3": (3, 1.0)}

_ESTIMATORS = ("NW", "FCBPS", "NPFCBPS", "CFB", "REG", "FLM", "FSW", "FSWDR")
_CURVES, _LEVEL = 40, 0.95


def bootstrap_coverage(
    estimators: Sequence[str] = _ESTIMATORS,
    *,
    replicates: int = 50,
    resamples: int = 40,
    n: int = 200,
    seed: int = 0,
    **running: Any,
) -> pd.DataFrame:
    """A row for each design, estimator (at its defaults) and target, from :func:`summarise`.

    The targets are tau at 40 curves drawn once (``"pointwise"``), and the differences within 20
    pairs of them (``"contrast"``). Each estimator is also fitted to data in which the curves are
    randomised. Its ``bias_randomised`` there comes from smoothing or linearity, not confounding.
    ``running`` goes to :func:`~fte.runtime.parallel.run_tasks`.
    """
    for name in estimators:
        one_of(name, "an estimator", available())
    cells = [(design, name) for design in DESIGNS for name in estimators]
    results = run_tasks(
        partial(_replicate, count(resamples, "resamples", 2), n, count(seed, "seed", 0)),
        [(*cell, r) for r in range(count(replicates, "replicates", 2)) for cell in cells],
        settings={"resamples": resamples, "n": n, "seed": seed},
        **running,
    )
    rows = []
    for k, (design, name) in enumerate(cells):
        targets = simulate(DESIGNS[design][0], _CURVES, seed)
        truth, fits = targets.tau(targets.treatment), np.array(results[k :: len(cells)])
        differences = truth[::2] - truth[1::2], fits[..., ::2] - fits[..., 1::2]
        for target, (true, found) in {"pointwise": (truth, fits), "contrast": differences}.items():
            labels = {"design": design, "estimator": name, "target": target}
            figures = summarise(true, found[:, 0], found[:, 2:])
            rows.append(labels | figures | {"bias_randomised": _bias(true, found[:, 1])})
    return pd.DataFrame(rows)


def summarise(truth: Array, estimates: Array, draws: Array) -> dict[str, float]:
    """Judge ``estimates[data set, target]`` and ``draws[data set, resample, target]``.

    ``coverage`` (with its standard error) and ``width`` are means over data sets and targets.
    The rest are root mean squares over targets: the estimate's ``bias``, its ``spread`` (standard
    deviation) over data sets, and the bootstrap's guess at that, ``bootstrap_spread``.
    ``coverage_of_mean`` is how often the interval holds the estimate's own mean, taken over the
    other data sets: the coverage that it would have without bias.
    """
    lower, upper = percentile_interval(draws.swapaxes(0, 1), _LEVEL)
    covered = np.mean((lower <= truth) & (truth <= upper), axis=1)
    others = (estimates.sum(axis=0) - estimates) / (len(estimates) - 1)
    return {
        "coverage": float(covered.mean()),
        "coverage_se": float(covered.std(ddof=1) / np.sqrt(len(covered))),
        "width": float(np.mean(upper - lower)),
        "bias": _bias(truth, estimates),
        "spread": float(np.sqrt(estimates.var(axis=0, ddof=1).mean())),
        "bootstrap_spread": float(np.sqrt(draws.var(axis=1, ddof=1).mean())),
        "coverage_of_mean": float(np.mean((lower <= others) & (others <= upper))),
    }


def _bias(truth: Array, estimates: Array) -> float:
    """The root mean squared bias, less what the finite number of data sets adds to it."""
    noise = estimates.var(axis=0, ddof=1) / len(estimates)
    return float(np.sqrt(max(np.mean((estimates.mean(axis=0) - truth) ** 2 - noise), 0)))


def _replicate(resamples: int, n: int, seed: int, design: str, name: str, replicate: int) -> Array:
    """At the targets: the estimate, the estimate without confounding, then each resample's."""
    setting, confounding = DESIGNS[design]
    key = [seed, 1 + list(DESIGNS).index(design), replicate]
    studies = [simulate(setting, n, key, confounding=c) for c in (confounding, 0.0)]
    model, randomised = (
        available()[name]().fit(s.treatment, s.covariates, s.outcome) for s in studies
    )
    points = model.space_.coordinates(simulate(setting, _CURVES, seed).treatment)
    draws = bootstrap_draws(
        lambda rows: model._refit(rows)._predict(points),
        n,
        resamples=resamples,
        seed=replicate,
        jobs=1,
    )
    return np.vstack([model._predict(points), randomised._predict(points), draws])


COVERAGE = Experiment(
    "bootstrap_coverage",
    bootstrap_coverage,
    {"replicates": 50, "resamples": 40, "n": 200, "seed": 0},
    first_settings={"replicates": 25},
)

if __name__ == "__main__":
    COVERAGE.main(__doc__)
