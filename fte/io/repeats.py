"""Rows that repeat a subject's time, and times that start on each subject's own date."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fte.checks import Array, InputError, Rows, some
from fte.io import columns
from fte.io.layout import Layout
from fte.io.options import Options, listed
from fte.io.table import Table, distinct
from fte.parsing.points import Points, coverage
from fte.parsing.readings import Reading, ask
from fte.parsing.text import label
from fte.parsing.times import Times

_MEASURE = re.compile(r"variable|measure|metric|param(eter|cd)?|analyte|units?")
_DAY = re.compile(r"(.*[_ .])?(date|day|weekday|night)")
_MINUTES = np.array([1 / 60, 5 / 60, 1 / 6, 1 / 4, 1 / 2, 1, 2, 3, 5, 10, 15, 20, 30, 60])


def check_repeats(
    table: Table, layout: Layout, options: Options, times: Times | None, draws: bool = False
) -> None:
    """Refuse rows that would be merged although a column tells them apart, or without consent."""
    keys = [table.find(name) for name in [*listed(options.average), *listed(options.join)]]
    spoken = {*layout.values, layout.time, layout.counts, *keys}
    others = [k for k, name in enumerate(table.names) if k not in spoken and label(name)]
    clock = times is not None and times.kind == "clock"
    parts = table.split(times.values) if times is not None and clock and not keys else []
    again = any((np.diff(t) <= 0).any() for t in parts)  # the clock goes round more than once
    apart = [k for k in others if _splits(table, k, again)]
    twice = np.zeros(0, bool)
    if not (draws and len(layout.values) == 1):
        group = _groups(table, [distinct(table.columns[k])[0] for k in keys], times)
        twice = np.bincount(group)[group] > 1
    if twice.any():
        within = Table(table.name, np.arange(group.max() + 1), group, [], table.columns, None)
        differing = [k for k in others if within.varies(k) and k not in apart]
        apart += [k for k in differing if not _is_measured(table, k, np.bincount(group).max())]
    if apart:
        names = some(repr(label(table.names[k])) for k in apart)
        wide = (
            "" if len(layout.values) == 1 else " (If a row is one moment, name its time and value.)"
        )
        raise ask(
            f"Subjects in {table.name} have several sets of rows, told apart by {names}.{wide} "
            "Say what to do with them:",
            [one for k in apart[:3] for one in _remedies(table, k, options, clock, draws)],
        )
    if twice.any() and not (options.average or options.smooth):
        problem = f"Duplicate ids in {table.name}: {table.who(twice)}."
        if times is not None:
            problem = f"The ids {table.who(twice)} have duplicate rows for one time."
        if draws:
            raise InputError(f"{problem} Keep one, or add a column that numbers them.")
        raise ask(f"{problem} Keep one, or:", [({"average": True}, "their mean")])


def joined(table: Table, options: Options, times: Times) -> tuple[Array, bool]:
    """How far to move each row's times to lay days end to end, and whether the days are dates."""
    days = columns.row_times(
        table,
        table.find(options.join),
        options.time_format if "%" in str(options.time_format) else None,
    )
    own = np.unique(times.values)
    period = 24 if times.kind == "clock" else np.ptp(own) + np.median(np.diff(own))
    return (days.values - days.values.min()) * period, days.kind == "date"


def check_alignment(table: Table, points: Sequence[Points], kind: str, dated: bool) -> None:
    """Refuse curves that start on their own dates, or that hardly overlap in time."""
    points = [(t, y) for t, y in points if len(t) > 1]
    if not points:
        return
    first, last, sizes = np.array([(t.min(), t.max(), len(t)) for t, _ in points]).T
    covered = np.median(coverage(points, first.min(), last.max()))
    lag, step = np.median(first) - first.min(), np.median((last - first) / (sizes - 1))
    if lag > 0 and (covered < 1 / 4 or dated and (covered < 0.9 or lag > 2 * step)):
        readings: list[Reading] = [({"align": "start"}, "time since each one's first reading")]
        if kind == "clock" or kind == "date" and step < 1:
            readings.append(({"align": "day"}, "each one's average day"))
        if covered >= 1 / 4:
            readings.append(({"align": "calendar"}, "the dates as they are"))
        raise ask(
            f"The subjects in {table.name} start at different times. Unless one is mistyped, say "
            "how to line them up:",
            readings,
        )


def time_of_day(hours: list[Array]) -> tuple[list[Array], list[str]]:
    """Hours as times of day, rounded to the usual step between readings unless they are shared."""
    steps = np.concatenate([np.diff(np.unique(t)) for t in hours])
    usual = 60 * np.median(steps) if steps.size else 60
    minutes = _MINUTES[np.argmin(np.abs(np.log(_MINUTES / usual)))]
    exact: list[Array] = [np.round(t * 3600) % 86400 / 3600 for t in hours]
    if len(np.unique(np.concatenate(exact))) <= 1440 / minutes:
        return exact, []
    rounded: list[Array] = [
        np.floor(t * 60 / minutes + 0.5) % round(1440 / minutes) * minutes / 60 for t in exact
    ]
    return rounded, [f"Rounded the times of day to the nearest {minutes:.3g} minutes."]


def _groups(table: Table, codes: list[Rows], times: Times | None) -> Rows:
    """Number the rows alike if they have the same subject, codes and time."""
    group = table.subject
    for part in [*codes, *([] if times is None else [pd.factorize(times.values)[0]])]:
        group = pd.factorize(group * (part.max() + 2) + part + 1)[0]
    return group


def _splits(table: Table, k: int, clock: bool) -> bool:
    """Whether a column names each row's measure or, beside a clock, its day."""
    if columns.is_named(table, k, _MEASURE):
        return table.varies(k) and not columns.holds_times(table, k)
    return clock and columns.is_named(table, k, _DAY) and table.varies(k)


def _is_measured(table: Table, k: int, repeats: int) -> bool:
    """Whether a column is a further measurement, which tells any two rows apart.

    It has far more values than labels would need, for rows that come up to ``repeats`` times.
    """
    codes, cells = distinct(table.columns[k])
    in_one_subject = max(len(pd.unique(codes[rows])) for rows in table.rows)
    many = len(cells) > max(len(codes) / 2, 2) or in_one_subject > 10 * repeats
    return many and table.is_numeric(k) and not columns.is_named(table, k, _DAY)


def _remedies(table: Table, k: int, options: Options, clock: bool, draws: bool) -> list[Reading]:
    name, levels = label(table.names[k]), [label(cell) for cell in distinct(table.columns[k])[1]]
    found: list[Reading] = []
    ordered = columns.holds_times(table, k)
    if draws and (ordered or not columns.is_named(table, k, _MEASURE)):
        found.append(({"join": name}, "pool them"))
    elif not draws and not columns.is_named(table, k, _MEASURE) or ordered:
        average = {"average": [*listed(options.average), name] if listed(options.average) else name}
        found.append((average | ({"align": "day"} if clock else {}), "their mean at each time"))
        if ordered and options.join is None:
            found.append(({"join": name}, "one after another, as one long curve"))
    where = {key: label(level) for key, level in (options.where or {}).items()}
    shown = levels[: 3 if ordered else 12]
    return found + [({"where": where | {name: level}}, "only those rows") for level in shown]
