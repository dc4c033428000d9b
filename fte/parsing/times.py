"""Times as people write them: numbers, clock times, dates, and labels such as ``hour_3``."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, time, timedelta
from statistics import mode
from typing import Any

import numpy as np

from fte.checks import Array, InputError, some
from fte.parsing.dates import DATE, NAMED, date_pattern
from fte.parsing.readings import SeveralReadingsError, ask
from fte.parsing.series import find_series, rewritten
from fte.parsing.spellings import Times, dated, readings
from fte.parsing.text import decimal_mark, fold, label, number

FORMATS = ("number", "clock", "cycle", "decimal", "signed", "suffix", "mm:ss")  # or %d/%m/%Y, say

_NAME = re.compile(rf"\b({'|'.join(NAMED)})\b")  # of a month or a weekday
_PERIODS = {"clock": 24, "month": 12, "weekday": 7, "yearless": 365}
_OTHER_PERIODS = (7, 12, 28, 29, 30, 31, 52, 53, 60, 100, 365, 366)


def read_times(
    cells: Iterable[Any],
    name: str,
    mark: str | None = None,
    format: str | None = None,
    local: bool = False,
) -> Times:
    """Numbers as they are, clock times and durations in hours, and dates in days since 1970.

    Months and weekdays count from January and Monday, which are 1. If the cells can be read in
    several ways, ``format`` must say which. ``local`` ignores time zones.

    >>> read_times(["8:30", "1:15 PM"], "time").values, read_times(["wk 0", "wk 4"], "visit").values
    (array([ 8.5 , 13.25]), array([0., 4.]))
    """
    typed = [label(cell) for cell in cells]
    texts, stem = [fold(text) for text in typed], ""
    if (pattern := date_pattern(format)) and (dates := dated(texts, pattern, local)):
        return dates[pattern]
    if number(texts[0]) is None and number(texts[0], ",") is None and not DATE.fullmatch(texts[0]):
        if ways := [way for way in rewritten(texts, format) if "time_format" in way[0]]:
            raise ask(f"The times {some(map(repr, typed))} in {name} are unclear. Choose:", ways)
        groups = find_series(texts, format)
        if groups and len(groups[0].times) == len(texts):
            stem = "" if all(" -" in text for text in texts) else groups[0].before
            texts = list(groups[0].times.values())
    mark = decimal_mark(texts[:1000]) or mark or "."
    found = readings(texts, stem, mark, format, local)
    if (chosen := "number" if format == "decimal" else format) in found:
        return found[chosen]
    if not found:
        shapes = [_shape(fold(text)) for text in typed]
        usual = shapes.index(mode(shapes[:1000]))
        odd = [typed[k] for k, shape in enumerate(shapes) if shape != shapes[usual]][:1000]
        among = f" beside {typed[usual]!r}" if odd else ""
        raise InputError(
            f"Cannot read {some(map(repr, odd or typed))}{among} in {name} as times of one kind. "
            "Write them all as numbers in one unit, or as clock times (13:30), or as dates "
            "(2024-01-31 13:30+01:00); or describe the dates, as in time_format='%Ym%m'."
        )
    first, *others = found.values()
    for other in others:
        if (differ := np.flatnonzero(first.values != other.values)).size:
            k = differ[0]
            raise ask(
                f"Times such as {typed[k]!r} in {name} are ambiguous. Choose a reading:",
                [({"time_format": f}, shown(t.values[k], t.kind)) for f, t in found.items()],
            )
    return first


def run_on(times: Times, listed: Array, name: str, format: str | None = None) -> Array:
    """Move times after midnight, or after the end of a week or year, on to the next one.

    Times ``listed`` in the order written run through the end of their cycle if they fall just once,
    by a shorter step than the hole that sorting would leave. Plain numbers do from 23 to 0. If
    they fit another cycle, ``format`` must say whether they do.

    >>> night = np.array([22.0, 23, 0, 2])
    >>> run_on(Times(night, "clock"), night, "time")
    array([22., 23., 24., 26.])
    """
    t, falls = times.values, np.diff(listed)[np.diff(listed) < 0]
    if len(falls) != 1 or times.kind == "date" or format == "number" or t.min() < 0:
        return t
    own = _PERIODS.get(times.kind, 24) + (times.kind == "yearless" and t.max() >= 365)
    steps = np.unique(np.diff(listed)[np.diff(listed) > 0])
    for period in (own, *_OTHER_PERIODS):
        step, natural = period + falls[0], period == own and times.kind != "number"
        fits = (step <= 1 or list(steps) == [step]) and t.max() < period + 1
        if 0 < step <= listed[0] - listed[-1] and (natural or fits):
            if not natural and (period != own or step > 1) and format != "cycle":
                raise ask(
                    f"The times in {name} start at {listed[0]:g} and later start again. Choose:",
                    [
                        ({"time_format": "cycle"}, f"in the order written, a cycle of {period}"),
                        ({"time_format": "number"}, "sorted"),
                    ],
                )
            return np.where(t < (listed[0] + listed[-1]) / 2, t + period, t)
    return t


def run_on_to(grid: Array, times: Times, format: str | None) -> Array:
    """Move times before a grid's start on to the next cycle, if the grid itself ran on to there.

    >>> run_on_to(np.array([23.0, 24, 25]), Times(np.array([0, 1.0]), "clock"), None)
    array([24., 25.])
    """
    t, early = times.values, times.values < grid.min()
    if not early.any() or times.kind == "date" or format == "number":
        return t
    periods = {_PERIODS.get(times.kind, 24), *(_OTHER_PERIODS if format == "cycle" else ())}
    fitting = [p for p in periods if max(t.max(), grid.min()) <= p + min(t.min(), 1) <= grid.max()]
    fitting = [p for p in fitting if t[early].max() + p <= grid.max()]
    if len(fitting) > 1:
        raise InputError(
            f"The time {t.min():g} could count as {some(f'{t.min() + p:g}' for p in fitting)} on "
            "this grid. Write the times as the grid has them."
        )
    return np.where(early, t + fitting[0], t) if fitting else t


def column_times(
    names: Sequence[Any], where: str, mark: str | None = None, format: str | None = None
) -> tuple[Times, list[str]]:
    """The time that each column of a series names, and notes on any change to their order."""
    read = read_times(names, where, mark, format)
    times = run_on(read, read.values, where, format)
    distinct, counts = np.unique(times, return_counts=True)
    if repeated := np.flatnonzero(np.isin(times, distinct[counts > 1])).tolist():
        raise InputError(
            f"The columns {some(repr(label(names[k])) for k in repeated)} repeat a time. "
            "Keep one column for each time."
        )
    notes = run_on_notes(read.values, times)
    if (np.diff(times) < 0).any():
        order = some(repr(label(names[k])) for k in np.argsort(times))
        notes.append(f"Reordered the columns by time: {order}.")
    return Times(times, read.kind), notes


def run_on_notes(before: Array, after: Array) -> list[str]:
    """Say what :func:`run_on` did, if anything."""
    if not (moved := before != after).any():
        return []
    first, becomes = before[moved].min(), after[moved].min()
    return [f"The times run on into a new day, week or year, so {first:g} counts as {becomes:g}."]


def as_times(times: Any, name: str) -> Any:
    """Read a 1-D array of dates, durations or text by :func:`read_times`; leave anything else."""
    first = next(iter(times), None) if np.iterable(times) and not isinstance(times, str) else None
    if not isinstance(first, str | date | time | timedelta | np.datetime64 | np.timedelta64):
        return times
    try:
        read = read_times(times, name)
        return run_on(read, read.values, name)
    except SeveralReadingsError:
        raise InputError(
            f"The text in {name} is ambiguous. Give numbers, or times like 13:30 or 2024-01-31."
        ) from None


def shown(value: float, kind: str) -> str:
    """One time, for a message."""
    if kind == "clock":
        return f"{value // 1:02.0f}:{int(value % 1 * 60 + 1e-6):02}"
    if kind in ("date", "yearless"):
        moment = label(np.datetime64(round(value * 86400), "s"))
        return moment if kind == "date" else f"day {value + 1:g} of the year"
    return f"{value:.10g}"


def _shape(text: str) -> str:
    return re.sub(r"-?\d+([.,]\d+)?", "0", _NAME.sub("may", text))
