"""What each part of Adaptive is worth: its error with that part taken out, over its error with all.

python -m benchmarks.ablation [REPLICATES]
"""

import sys
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import fte
from fte.estimators import features
from fte.experiments.league import draw_replicate
from fte.experiments.replication import mean_squared_error
from fte.outcome import search, structures
from fte.outcome.terms import Line, Quadratic, Term
from fte.runtime.parallel import run_tasks

DESIGNS = ["setting 2", "setting 3", "mixed direction", "effect modification", "uneven noise"]
DESIGNS += ["wind: threshold", "wind: peak", "spectra: linear", "bike: counts"]
SEED = 1  # not the league's


def without_terms(function: str, keep: Callable[[int, Term], bool]) -> Any:
    """Filter the terms that one of the functions in ``structures`` returns."""
    whole = getattr(structures, function)

    def fewer(*arguments: Any, **options: Any) -> tuple[Term, ...]:
        terms = whole(*arguments, **options)
        return terms if options else tuple(t for k, t in enumerate(terms) if keep(k, t))

    return patch.object(structures, function, fewer)


def without_structures(*names: str) -> Any:
    """Never let these structures into the average."""
    weights = search._weights
    return patch.object(
        search, "_weights", lambda fits: weights({k: v for k, v in fits.items() if k not in names})
    )


def constant_noise() -> Any:
    """Give every subject the same variance."""
    noise_term = structures.noise_term
    return patch.object(structures, "noise_term", lambda inputs=0, size=-1: noise_term(0, size))


PARTS: dict[str, Callable[[], Any]] = {
    "nothing": without_structures,
    "both sums over time": lambda: without_structures("FGAM", "sum over time"),
    "FGAM": lambda: without_structures("FGAM"),
    "curves' summaries": lambda: patch.object(features, "summaries", lambda v: 0 * v[:, :1]),
    "index": lambda: without_structures("additive with index", "interaction with index"),
    "product": lambda: without_structures("product"),
    "interactions": lambda: without_structures("interaction", "interaction with index", "product"),
    "uneven noise": constant_noise,
    "line in the scores": lambda: without_terms("score_terms", lambda k, t: type(t) is not Line),
    "quadratic in the scores": lambda: without_terms(
        "score_terms", lambda k, t: type(t) is not Quadratic
    ),
    "second surface in the covariates": lambda: without_terms(
        "covariate_terms", lambda k, t: k < 2
    ),
}


def error(part: str, design: str, replicate: int) -> float:
    """The empirical error on one data set, with a part taken out."""
    study, _ = draw_replicate(design, replicate, SEED)
    with PARTS[part]():
        model = fte.Adaptive().fit(study.treatment, study.covariates, study.outcome)
        return mean_squared_error(model, study.treatment, study.truth)


if __name__ == "__main__":
    replicates = int(sys.argv[1]) if sys.argv[1:] else 4
    tasks = [(part, design, r) for part in PARTS for design in DESIGNS for r in range(replicates)]
    errors = np.reshape(run_tasks(error, tasks), (len(PARTS), len(DESIGNS), replicates)).mean(
        axis=2
    )
    print(pd.DataFrame(errors / errors[0], list(PARTS), DESIGNS)[1:].round(2).to_string())
