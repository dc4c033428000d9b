"""The standard of comparison on real curves: the functional models of R's mgcv, fitted by REML.

Making the table needs ``Rscript`` with mgcv (in Debian, the package r-cran-mgcv).
"""

import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fte.checks import Array, InputError
from fte.experiments.command import Experiment
from fte.experiments.designs import REAL_DESIGNS
from fte.experiments.league import draw_replicate
from fte.runtime.parallel import run_tasks
from fte.study import Study
from fte.treatments import Curves, quadrature_weights

MODELS = ("mgcv linear", "mgcv additive")

# Each covariate with many values gets a smooth term, so the models can remove the confounding.
_PROGRAM = """
suppressMessages(library(mgcv))
read <- function(name) as.matrix(read.table(name))
A <- read("curves"); X <- read("covariates"); grid <- read("grid")
d <- as.list(as.data.frame(X))
smooth <- apply(X, 2, function(column) length(unique(column))) > 10
rest <- paste(ifelse(smooth, sprintf("s(%s, k = 6)", names(d)), names(d)), collapse = " + ")
d$y <- read("outcome")[, 1]
d$A <- A
d$time <- matrix(grid[, 1], nrow(A), ncol(A), byrow = TRUE)
d$W <- matrix(grid[, 2], nrow(A), ncol(A), byrow = TRUE)
d$AW <- A * d$W
terms <- c('s(time, by = AW, bs = "ps", k = 20)', 'te(time, A, by = W, bs = "ps", k = c(8, 8))')
effects <- sapply(terms, function(term) {
  fit <- gam(as.formula(paste("y ~", term, "+", rest)), data = d, method = "REML")
  columns <- fit$smooth[[1]]$first.para:fit$smooth[[1]]$last.para
  part <- model.matrix(fit)[, columns] %*% coef(fit)[columns]
  mean(d$y) + part - mean(part)
})
write.table(effects, "effects", row.names = FALSE, col.names = FALSE)
"""


def mgcv_effects(study: Study, curves: Curves) -> Array:
    """Each of ``MODELS``' estimates of tau at the study's curves, one model in each row."""
    grid = (curves.grid - curves.grid[0]) / np.ptp(curves.grid)
    tables = {
        "curves": curves.values,
        "covariates": study.covariates,
        "outcome": study.outcome,
        "grid": np.column_stack([grid, quadrature_weights(grid)]),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            np.savetxt(Path(folder, name), table)
        Path(folder, "fit.R").write_text(_PROGRAM, encoding="utf-8")
        done = subprocess.run(["Rscript", "fit.R"], cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise InputError(f"R could not fit the models. Is mgcv installed? {done.stderr}")
        return np.loadtxt(Path(folder, "effects")).T


def mgcv_errors(designs: Sequence[str], replicates: int, seed: int, **running: Any) -> pd.DataFrame:
    """The empirical error of both models on the league's own data sets."""
    if not shutil.which("Rscript"):
        raise InputError("This needs R with the package mgcv. Put Rscript on the PATH.")
    tasks = [(design, replicate) for design in designs for replicate in range(replicates)]
    results = run_tasks(partial(_errors, seed), tasks, settings={"seed": seed}, **running)
    rows = [
        (*task, model, error)
        for task, errors in zip(tasks, results, strict=True)
        for model, error in zip(MODELS, errors, strict=True)
    ]
    return pd.DataFrame(rows, columns=["design", "replicate", "estimator", "empirical_mse"])


def _errors(seed: int, design: str, replicate: int) -> Array:
    study, _ = draw_replicate(design, replicate, seed)
    assert isinstance(study.treatment, Curves)
    return np.mean((mgcv_effects(study, study.treatment) - study.truth) ** 2, axis=1)


MGCV = Experiment("mgcv", mgcv_errors, {"designs": list(REAL_DESIGNS), "replicates": 40, "seed": 0})
