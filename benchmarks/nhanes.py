"""Time and peak memory of reading NHANES in full, and of fitting 7,000 distributions.

    python benchmarks/nhanes.py [FOLDER]

FOLDER (by default FTE_DATA) must hold CDC's three files, and is left as it is. Each part runs in a
process of its own, so the peak is that part's, with Python and the libraries. It needs Linux or
macOS. The fits use real distributions but simulated covariates and outcomes, because 7,000 is
more than have all of those recorded.
"""

import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import fte
from fte.nhanes import Survey, cache, load_survey
from fte.nhanes.cdc import FILES, read_survey
from fte.nhanes.folder import cdc_files, data_folder
from fte.spaces import fit_space

SUBJECTS = 7000


@contextmanager
def measured(step: str) -> Iterator[None]:
    """Print the CPU time of a step, and the process's peak memory so far."""
    start = time.process_time()
    yield
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    print(f"{step:<42}{time.process_time() - start:8.1f}{megabytes:10.0f}", flush=True)


def stream(files: dict[str, Path], scratch: Path) -> str:
    """Reduce CDC's files to a cache in ``scratch``."""
    with measured("Stream the zip and write the cache"):
        survey = read_survey(files)
        cache.write_cache(scratch / cache.NAME, survey, {})
    rows, size = survey.minutes.to_numpy().sum(), (scratch / cache.NAME).stat().st_size
    return f"{rows:,} minutes of {len(survey.minutes):,} people; a cache of {size / 1e6:.1f} MB."


def with_simulated_people(survey: Survey) -> Survey:
    """The first 7,000 usable histograms, redrawn so that no two are alike, for made-up people."""
    active = survey.minutes.loc[:, 1:1000]
    usable = active[active.sum(axis=1) >= 100][:SUBJECTS]
    n, rng = len(usable), np.random.default_rng(0)
    usable = pd.DataFrame(rng.poisson(usable), usable.index, usable.columns)
    intensity = usable @ usable.columns.to_numpy() / usable.sum(axis=1)
    age = (70 - intensity / 10 + rng.normal(0, 12, n)).clip(6, 85).round()
    people = pd.DataFrame({"age": age, "reliable": 1, "education": rng.integers(1, 6, n)})
    people["income_ratio"] = rng.uniform(0, 5, n)
    people["bmi"] = 30 - intensity / 50 + age / 20 + rng.normal(0, 5, n)
    return replace(survey, people=people, minutes=usable)


def fit(scratch: Path) -> str:
    """Go from the cache to fitted models."""
    with measured("Load the cache"):
        survey = load_survey(scratch)
    survey = with_simulated_people(survey)
    with measured("Select the distributions"):
        study = survey.select("all")
    with measured("Embed them"):
        fit_space(study.treatment).coordinates(study.treatment)
    for model in fte.NW(), fte.REG(), fte.CFB(progress=False), fte.Adaptive():
        with measured(f"Fit {type(model).__name__}, embedding included"):
            model.fit(study.treatment, study.covariates, study.outcome)
    assert isinstance(study.treatment, fte.Distributions)
    draws = sum(len(sample) for sample in study.treatment.samples)
    return f"{len(study):,} distributions of {draws:,} minutes in all."


def main() -> None:
    folder = data_folder(*sys.argv[1:2])
    files = cdc_files(folder)
    if len(files) < len(FILES):
        sys.exit(f"{folder} must hold {', '.join(FILES)}. `fte data nhanes` downloads them.")
    print(f"{'':<42}{'CPU s':>8}{'Peak MB':>10}", flush=True)
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        read = pool.submit(stream, files, Path(scratch)).result()
        fitted = pool.submit(fit, Path(scratch)).result()
    print(read, fitted, sep="\n")


if __name__ == "__main__":
    main()
