"""The six simulation designs of Tan, Huang, Zhang and Yin (2025), as their code has them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fte.checks import Array, count, one_of
from fte.estimators.linear import FLM, FSW, FSWDR
from fte.experiments.command import Experiment
from fte.experiments.replication import mean_squared_error
from fte.runtime.parallel import run_tasks
from fte.simulation import basis_functions, psi, true_tau
from fte.study import Study
from fte.treatments import Curves

_SPREADS = np.sqrt([16.0, 12.0, 8.0, 4.0, 1.0, 0.5])  # of the basis coefficients

# E cos((U + 1)^2 + e) for independent standard normal U and e, from characteristic functions.
_MEAN_COSINE = float(np.real(np.exp(1j / (1 - 2j) - 0.5) / np.sqrt(1 - 2j)))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class TanStudy(Study):
    """A :class:`~fte.Study` from the design numbered ``design``, which knows its truth."""

    treatment: Curves
    design: int

    def tau(self, treatment: Curves) -> Array:
        """The true effect tau(a) = E Y(a) of each curve."""
        level = {1: 1.0, 2: 1.0, 3: 5.0, 4: 5 + 2 * _MEAN_COSINE, 5: 5.0, 6: 0.0}[self.design]
        return level + _effect(self.design, treatment)


def simulate_tan(design: int = 1, n: int = 200, seed: int | Sequence[int] | None = 0) -> TanStudy:
    """Draw a data set from one of the designs (i) to (vi), numbered 1 to 6.

    The effect is linear in designs 1 to 4, and the outcome is linear in the covariates in 1 and 3.
    In 3 to 5 the curve determines the second covariate, so no method can tell their effects apart.
    Design 6 is Setting 2 of :func:`~fte.simulate` in the sine basis, without noise.

    >>> simulate_tan(3, n=50)
    TanStudy(Curves(50 subjects, 200 points on [0, 1]), covariates=('x1', 'x2'))
    """
    one_of(design, "design", range(1, 7))
    rng, grid = np.random.default_rng(seed), np.linspace(0, 1, 200)
    u, e = rng.standard_normal((count(n, "n"), 6)), rng.standard_normal(n)
    x: Array
    if design == 6:
        x = rng.standard_normal((n, 4))
        curves = Curves((_SPREADS[:4] * x + u[:, :4]) @ basis_functions(grid, "sine"), grid)
        rest = 10 * psi(x)
    else:
        waves = [np.sqrt(2) * f(2 * np.pi * k * grid) for k in (1, 2, 3) for f in (np.sin, np.cos)]
        curves = Curves(_SPREADS * u @ np.array(waves), grid)
        x, confounder = _covariates(design, u, e)
        rest = 1 + confounder + 5 * rng.standard_normal(n)
    return TanStudy(
        treatment=curves,
        covariates=x,
        outcome=_effect(design, curves) + rest,
        ids=np.arange(n),
        covariate_names=tuple(f"x{j + 1}" for j in range(x.shape[1])),
        design=design,
    )


def compare(*, replicates: int = 50, n: int = 200, seed: int = 0, **running: Any) -> pd.DataFrame:
    """Each estimator's mean empirical MSE in each design, with its standard error.

    "Unadjusted" is FSW with a kernel so wide that every weight is 1. ``running`` goes to
    :func:`~fte.runtime.parallel.run_tasks`. Designs 3 to 5 warn of their second covariate.
    """
    errors = run_tasks(
        partial(_replicate, n, count(seed, "seed", 0)),
        [(d, r) for d in range(1, 7) for r in range(count(replicates, "replicates", 2))],
        settings={"n": n, "seed": seed},
        **running,
    )
    table = pd.DataFrame(errors).melt("design", var_name="estimator")
    groups = table.groupby(["design", "estimator"], sort=False)["value"]
    return groups.agg(empirical_mse="mean", se="sem").reset_index()


def _replicate(n: int, seed: int, design: int, replicate: int) -> dict[str, float]:
    study = simulate_tan(design, n, [seed, design, replicate])
    models = {"Unadjusted": FSW(bandwidth=1e6, degree=1), "FLM": FLM()}
    errors: dict[str, float] = {"design": design}
    for name, model in (models | {"FSW": FSW(), "FSWDR": FSWDR()}).items():
        model.fit(study.treatment, study.covariates, study.outcome)
        errors[name] = mean_squared_error(model, study.treatment, study.tau(study.treatment))
    return errors


def _covariates(design: int, u: Array, e: Array) -> tuple[Array, Array]:
    """The covariates of designs 1 to 5, and their part in the outcome."""
    if design <= 2:
        x = u[:, 0] + (e if design == 1 else e / 4)
        return x[:, None], 2 * x if design == 1 else 5 * np.sin(x)
    x1, x2 = (u[:, 0] + 1) ** 2 + e, u[:, 1] / 2
    beyond_x1 = {3: 2 * x2, 4: 2 * np.cos(x1) + 5.5 * np.sin(x2), 5: 5.5 * np.sin(x2)}
    return np.c_[x1, x2], 2 * x1 + beyond_x1[design]


def _effect(design: int, curves: Curves) -> Array:
    """The curve's part in the outcome, which follows the paper's Settings 1 and 2."""
    if design == 6:
        return true_tau(2, curves)
    linear = true_tau(1, curves)
    return linear + linear**2 / 25 if design == 5 else linear


TAN = Experiment("tan", compare, {"replicates": 50, "n": 200, "seed": 0})

if __name__ == "__main__":
    TAN.main(__doc__)
