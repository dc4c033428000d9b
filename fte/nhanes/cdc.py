"""CDC's three files: check them, and reduce them to a :class:`~fte.nhanes.Survey`."""

import hashlib
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import tqdm

from fte.checks import Array, InputError, warn
from fte.nhanes.survey import HIGHEST_COUNT, WEEK_OF, Survey
from fte.nhanes.transport import read_blocks

FILES = DEMOGRAPHICS, BODY, MONITOR = "DEMO_D.xpt", "BMX_D.xpt", "PAXRAW_D.zip"

#: The two tables with which the book was made. The zip is checked by its own CRC.
SHA256 = {
    DEMOGRAPHICS: "bf9cc79cce501b2fbe5aa8d5b403b618548d02d4aefeb528335cdd9f4c40a3af",
    BODY: "a52909be94cf825ba8a65477a9528603576fd5fbf3abadd72549a3f15c88566e",
}

#: What ``zipfile`` raises, depending on where a file is damaged.
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeError)

_COLUMNS = {
    "RIDAGEYR": "age",
    "RIAGENDR": "sex",
    "RIDRETH1": "ethnicity",
    "DMDEDUC2": "education",
    "DMDEDUC3": "grade",
    "INDFMPIR": "income_ratio",
    "RIDEXPRG": "pregnancy",
    "WTMEC2YR": "survey_weight",
    "SDMVSTRA": "stratum",
    "SDMVPSU": "psu",
}
# For each adult level of education, the codes that mean the same for someone under 20.
_GRADES = {1: [*range(9), 55, 66], 2: [9, 10, 11, 12], 3: [13, 14], 4: [15]}
_MINUTES_IN_WEEK = 10_080
_PROGRESS_FROM = 10**9  # bytes


def read_survey(files: dict[str, Path]) -> Survey:
    """Read the three files, given by their names in ``FILES``."""
    people = read_demographics(files[DEMOGRAPHICS])
    body = _read_table(files[BODY], BODY, {"BMXBMI": "bmi"})
    with _reading(files[MONITOR]):
        flags, minutes, week = _read_monitor(files[MONITOR])
    return Survey(people.join(body).join(flags), minutes, week)


def read_demographics(path: Path) -> pd.DataFrame:
    """Those columns of ``Survey.people`` that come from DEMO_D.xpt."""
    people = _read_table(path, DEMOGRAPHICS, _COLUMNS)
    young = people.pop("grade").map({g: level for level, codes in _GRADES.items() for g in codes})
    people["education"] = people.education.where(people.education <= 5).fillna(young)  # 7, 9: none
    return people


def is_known_table(path: Path, name: str) -> bool:
    """Whether a file is, byte for byte, the table ``name`` with which the book was made."""
    return hashlib.sha256(path.read_bytes()).hexdigest() == SHA256[name]


@contextmanager
def naming_the_fault(path: Path) -> Iterator[None]:
    """Turn any failure to read one of CDC's files into an error that says what is wrong with it."""
    with path.open("rb") as file:
        start = file.read(512)
    if not start:
        raise InputError("it is empty")
    if start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise InputError("it is a web page (HTML), not the data")
    try:
        yield
    except ZIP_ERRORS as error:
        raise InputError(f"it is damaged or cut short ({error})") from None


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with naming_the_fault(path):
            yield
    except InputError as fault:
        raise InputError(
            f"Cannot read {path}: {fault}. Delete it and run `fte data nhanes` to get it again."
        ) from None


def _read_table(path: Path, name: str, columns: dict[str, str]) -> pd.DataFrame:
    with _reading(path), path.open("rb") as file:
        seqn, *values = np.hstack(list(read_blocks(file, ["SEQN", *columns])))
        index = pd.Index(_whole(seqn, "SEQN"), name="SEQN")
        if index.empty or index.has_duplicates:
            raise InputError("it does not have one row for each participant")
    if not is_known_table(path, name):
        warn(
            f"{path} differs from the file with which the book was made. Unless you changed it on "
            "purpose, delete it and run `fte data nhanes`."
        )
    return pd.DataFrame(dict(zip(columns.values(), values, strict=True)), index).sort_index()


def _read_monitor(path: Path) -> tuple[pd.DataFrame, pd.DataFrame, Array]:
    """Stream the minutes into a histogram and two flags for each participant, and one week."""
    bins = HIGHEST_COUNT + 2
    histograms: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(bins, dtype=np.int32))
    flags: dict[int, np.ndarray] = defaultdict(lambda: np.ones(2, dtype=bool))
    week = np.full(_MINUTES_IN_WEEK, np.nan)
    for seqn, status, calibration, minute, count in _monitor_blocks(path):
        starts = np.flatnonzero(np.diff(seqn, prepend=np.nan, append=np.nan))
        for start, end in pairwise(starts):
            who, rows = int(_whole(seqn[start : start + 1], "SEQN")[0]), slice(start, end)
            recorded = _whole(count[rows][~np.isnan(count[rows])], "PAXINTEN")
            histograms[who] += np.bincount(recorded.clip(max=bins - 1), minlength=bins)
            flags[who] &= (status[rows] == 1).all(), (calibration[rows] == 1).all()
            if who == WEEK_OF:
                week[_whole(minute[rows], "PAXN", 1, _MINUTES_IN_WEEK) - 1] = count[rows]
    if not histograms:
        raise InputError("it has no rows")
    index = pd.Index(sorted(histograms), name="SEQN")
    return (
        pd.DataFrame([flags[who] for who in index], index, ["reliable", "calibrated"], float),
        pd.DataFrame(np.array([histograms[who] for who in index]), index),
        week,
    )


def _monitor_blocks(path: Path) -> Iterator[list[Array]]:
    with zipfile.ZipFile(path) as archive:
        member = monitor_member(archive)
        size, quiet = member.file_size, member.file_size < _PROGRESS_FROM
        with (
            archive.open(member) as file,
            tqdm.wrapattr(file, "read", size, desc=f"Reading {MONITOR}", disable=quiet) as watched,
        ):
            yield from read_blocks(watched, ["SEQN", "PAXSTAT", "PAXCAL", "PAXN", "PAXINTEN"])


def monitor_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    """The transport file inside the zip."""
    for member in archive.infolist():
        if Path(member.filename).name.lower() == "paxraw_d.xpt":
            return member
    raise InputError("it does not hold paxraw_d.xpt")


def _whole(values: Array, name: str, least: int = 0, most: int = 2**31 - 1) -> np.ndarray:
    bad = ~((values >= least) & (values <= most) & (values == np.floor(values)))
    if bad.any():
        raise InputError(f"it has the impossible {name} {values[bad][0]:g}")
    return values.astype(np.int64)
