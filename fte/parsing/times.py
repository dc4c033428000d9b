"""Times as people write them: numbers, clock times, dates, and labels such as ``hour_3``."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, time, timedelta
from typing import Any, NamedTuple

import numpy as np

from fte.checks import Array, InputError, some
from fte.parsing.dates import DATE, NAMED, date_readings, hours
from fte.parsing.readings import SeveralReadingsError, ask
from fte.parsing.series import find_series, rewritten
from fte.parsing.text import decimal_mark, fold, label, number

FORMATS = ("number", "clock", "cycle", "decimal", "signed", "suffix")  # or a date's, like %d/%m/%Y

_PERIODS = {"clock": 24, "month": 12, "weekday": 7, "yearless": 365}
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d)\.?(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?")


class Times(NamedTuple):
    """Times, and their kind: number, clock, date, yearless (a date), month or weekday."""

    values: Array
    kind: str = "number"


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
    if number(texts[0]) is None and number(texts[0], ",") is None and not DATE.fullmatch(texts[0]):
        if ways := [way for way in rewritten(texts, format) if "time_format" in way[0]]:
            raise ask(f"The times {some(map(repr, typed))} in {name} are unclear. Choose:", ways)
        groups = find_series(texts, format)
        if groups and len(groups[0].times) == len(texts):
            stem = "" if all(" -" in text for text in texts) else groups[0].before
            texts = list(groups[0].times.values())
    mark = decimal_mark(texts[:1000]) or mark or "."
    found = _readings(texts, stem, mark, format, local)
    if (chosen := "number" if format == "decimal" else format) in found:
        return found[chosen]
    if not found:
        usual = _shape(texts[0])
        odd = [typed[k] for k, text in enumerate(texts) if _shape(text) != usual][:1000]
        raise InputError(
            f"Cannot read {some(map(repr, [typed[0], *odd] if odd else typed))} in {name} as times "
            "of one kind. Write them all as numbers in one unit, or as clock times (13:30), or as "
            "dates (2024-01-31 or 2024-01-31 13:30+01:00)."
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
    by a shorter step than the hole that sorting would leave. Plain numbers do only from 23 to 0.

    >>> night = np.array([22.0, 23, 0, 2])
    >>> run_on(Times(night, "clock"), night, "time")
    array([22., 23., 24., 26.])
    """
    t, falls = times.values, np.diff(listed)[np.diff(listed) < 0]
    if len(falls) != 1 or times.kind == "date" or format == "number" or t.min() < 0:
        return t
    own = _PERIODS.get(times.kind, 24) + (times.kind == "yearless" and t.max() >= 365)
    for period in (own, 7, 12, 52, 53, 365, 366):
        step, natural = period + falls[0], period == own and times.kind != "number"
        if 0 < step <= listed[0] - listed[-1] and (natural or step <= 1 and t.max() < period + 1):
            if period != own and format != "cycle":
                raise ask(
                    f"The times in {name} start at {listed[0]:g} and later start again. Choose:",
                    [
                        ({"time_format": "cycle"}, f"in the order written, a cycle of {period}"),
                        ({"time_format": "number"}, "sorted"),
                    ],
                )
            return np.where(t < (listed[0] + listed[-1]) / 2, t + period, t)
    return t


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


def _readings(
    texts: list[str], stem: str, mark: str, format: str | None, local: bool
) -> dict[str, Times]:
    """Each format that could have given these texts, with the times that it means."""
    if len(kinds := {NAMED.get(text, (0, ""))[1] for text in texts}) == 1 and "" not in kinds:
        return {"named": Times(np.array([NAMED[text][0] for text in texts], float), kinds.pop())}
    pattern = format if format and "%" in format else None
    if format in (None, "decimal") and all(map(_COMPACT_DATE.fullmatch, texts)):
        texts = [_COMPACT_DATE.sub(r"\1-\2-\3", text).rstrip("-") for text in texts]
    if pattern or DATE.fullmatch(texts[0]) and number(texts[0], mark) is None:
        dates = date_readings(texts, pattern, local)
        return {f: Times(t, "date" if "%y" in f.lower() else "yearless") for f, t in dates.items()}
    if hours(texts[0]) is not None:
        clock = np.array([hours(text) for text in texts], dtype=float)
        return {} if np.isnan(clock).any() else {"clock": Times(clock, "clock")}
    return _number_readings(texts, stem, mark, format)


def _number_readings(
    texts: list[str], stem: str, mark: str, format: str | None
) -> dict[str, Times]:
    """The readings of plain numbers, which may have followed the word ``stem``."""
    ways = {"number": texts}
    if stem[-1:] not in ("", "_", "="):  # then a dash or a dot may join a word to its number
        if joined := {text[0] for text in texts} in ({"-"}, {"."}):
            texts = ways["number"] = [text[1:] for text in texts]
        if joined or any(text[0] == "." for text in texts):
            ways["signed"] = [f"-{t}" if joined else re.sub(r"^\.", "-", t) for t in texts]
        if len({text.partition(".")[0] for text in texts}) == 1:  # as in co2.5, co2.15
            ways["suffix"] = [text.partition(".")[2] for text in texts]
    read = {way: np.array([number(t, mark) for t in ways[way]], dtype=float) for way in ways}
    found = {way: Times(t) for way, t in read.items() if np.isfinite(t).all()}
    if "number" not in found:
        return found
    if format is None and not any(text[0] == "." for text in texts):
        # Another way is then a rival only if it alone puts the times in order.
        rises = {way: (np.diff(t.values) > 0).all() for way, t in found.items()}
        found = {w: t for w, t in found.items() if w == "number" or rises[w] > rises["number"]}
    return _with_clock(found, texts, format)


def _with_clock(found: dict[str, Times], texts: list[str], format: str | None) -> dict[str, Times]:
    """Add the reading of 830 or 8.30 as 08:30, if the numbers look like a clock's."""
    plain = found["number"].values
    whole = bool((plain % 1 == 0).all()) and "." not in texts[0]
    digits = plain if whole else np.round(plain * 100, 6)
    hour, minute = np.divmod(digits, 100)
    if (digits % 1).any() or hour.min() < 0 or hour.max() > 24 or minute.max() > 59:
        return found
    clock = {"clock": Times(hour + minute / 60, "clock")}
    padded = all(re.fullmatch(r"\d\d\.?\d\d", text) for text in texts)
    if format is None and padded and any(re.match("0[1-9]", text) for text in texts):
        return clock  # no number starts so
    return found | clock if format == "clock" or _runs_like_a_clock(hour, minute, whole) else found


def _runs_like_a_clock(hour: Array, minute: Array, whole: bool) -> bool:
    """Whether numbers that could be clock times give a sign of it. ``whole`` is 830, not 8.30."""
    as_clock, as_numbers = _steadiness(60 * hour + minute), _steadiness(100 * hour + minute)
    overnight = hour[0] >= 18 and hour[-1] <= 12 and hour.min() == 0
    if whole and overnight and (np.diff(100 * hour + minute) < 0).sum() == 1:
        return True
    if set(minute) <= {0, 25, 50} or np.ptp(hour) == 0 or as_numbers == 1:
        return False  # quarters of a hundred, or even steps, are how plain numbers run
    steadier = as_clock == 1 or as_clock >= 0.75 > as_numbers
    by_day = whole and hour.min() >= 5 and not 18 <= hour.min() <= hour.max() <= 20  # not years
    return bool(steadier or by_day or (hour > 0).sum() >= 12)


def _steadiness(times: Array) -> float:
    """The share of the steps between times that have the commonest length."""
    steps = np.diff(np.unique(times))
    return np.unique(steps, return_counts=True)[1].max() / len(steps) if steps.size else 1.0


def _shape(text: str) -> str:
    return re.sub(r"-?\d+([.,]\d+)?", "0", text)
