"""List the ways in which a table's columns could hold the treatment, and use the only one."""

import re
from collections.abc import Collection
from itertools import islice
from typing import Any, NamedTuple

from fte.checks import InputError, some
from fte.io import columns
from fte.io.columns import TIME_NAME, TIME_WORD, TRAIT, is_named, is_shared
from fte.io.options import Options, listed
from fte.io.table import Table
from fte.parsing.readings import Reading, ask
from fte.parsing.series import Series, choose_series, find_series, rewritten, series_readings, span
from fte.parsing.text import fold, label, number

_VALUE = ("value", "values")
_FEW = 3  # so many numbered columns, as x1, x2, x3, may be separate measures and not a series


class Layout(NamedTuple):
    """The columns of values: several in a wide table; one in a long one, with times or counts."""

    values: list[int]
    time: int | None = None
    counts: int | None = None


def curve_layout(table: Table, options: Options, taken: Collection[int]) -> Layout:
    """Where the curves are. The columns ``taken`` are known to hold something else."""
    free = _free(table, options, taken)
    if options.time is None and not _may_be_long(table, options.value):
        return _wide(table, options, free, options.value)
    series = [] if options.time else _series(table, options, free)
    others = _varying(table, free, series, 2)
    values = _values(table, options, others)
    times = _times(table, options, others, series, values)
    if not series and set(values) <= set(times[:1]):  # the values must then be damaged numbers
        values = [k for k in others if k not in times]
    pairs = [(t, v) for t in times or ([] if series else others) for v in values if t != v]
    pairs.sort(key=lambda pair: pair[1] in times)
    if not pairs and not series:
        raise InputError(
            f"Ids repeat in {table.name}, but it lacks a column of times or of values. "
            "If it holds raw samples, read them with distributions=True."
        )
    return _only(table, options, free, series, [Layout([v], time=t) for t, v in pairs])


def sample_layout(table: Table, options: Options, taken: Collection[int]) -> Layout:
    """Where the draws are, or a histogram's values and counts."""
    free, named = _free(table, options, taken), options.count or options.value
    if len(free) > 1 and not _may_be_long(table, named):
        return _wide(table, options, free, named)
    series = _series(table, options, free)
    if options.join and named is None and [len(one.times) for one in series] == [len(free)]:
        return _wide(table, options, free, None)
    count = table.find(options.count) if options.count else None
    others = [k for k in _varying(table, free, series, 1) if k != count]
    counted = [k for k in others if columns.may_count(table, k)]
    if options.value is None and (series or len(others) > 1):
        others = _without_times(table, others, series, TIME_WORD if counted else TIME_NAME)
    values = _values(table, options, others) or ([] if series else others)
    if options.value is None and set(values) <= set(counted):  # the values are then not numbers
        values = [*(k for k in others if k not in values and is_shared(table, k)), *values]
    draws = [Layout([v], counts=count) for v in values]
    histograms = _histograms(table, values, others, counted) if options.count is None else []
    return _only(table, options, free, series, histograms + draws)


def unused_note(table: Table, used: Collection[int | None]) -> list[str]:
    """Name every column that is not ``used``; a long series by its ends."""
    names = [name for k, name in enumerate(table.names) if k not in used]
    shown = {
        k: repr(label(name)) if label(name) else "a column with no name"
        for k, name in enumerate(names)
    }
    for series in find_series(names):
        if len(members := list(series.times)) > 2 * _FEW:
            shown = {k: text for k, text in shown.items() if k not in series.times}
            shown[members[0]] = f"the {span(names, members)}"
    listing = ", ".join(shown[k] for k in sorted(shown))
    return [f"Left unused in {table.name}: {listing}."] if names else []


def _only(
    table: Table, options: Options, free: list[int], series: list[Series], long: list[Layout]
) -> Layout:
    """The one reading of a table whose ids repeat: as long, or as a series in several rows."""
    if not long:
        return _wide(table, options, free, None)
    chosen = options.value is not None or fold(table.names[long[0].values[0]]) in _VALUE
    if len(long) == 1 and (chosen or not series):
        return long[0]
    readings: list[Reading] = []
    if series:
        names = _series_names(table, options, free)
        readings = rewritten(names, options.time_format) or series_readings(series, names)
    for (v,), t, c in long:
        named = {"time": t, "value": v, "count": c}
        given: dict[str, Any] = {
            o: label(table.names[k]) for o, k in named.items() if k is not None
        }
        if t is None and c is None and any(other.counts is not None for other in long):
            given["count"] = ""
        meaning = "curves" if t is not None else "a draw in each row" if c is None else "histograms"
        if t is not None and not columns.holds_times(table, t):
            meaning += (
                f", once you rewrite {label(table.names[t])!r} as numbers or dates, with no gap"
            )
        readings.append((given, meaning))
    raise ask(f"Ids repeat in {table.name}, and its columns have several readings:", readings)


def _free(table: Table, options: Options, taken: Collection[int]) -> list[int]:
    """The columns that could hold the treatment: those with a name and no other use."""
    keys = [*listed(options.average), *listed(options.join), *(options.where or ())]
    spoken = {table.find(name) for name in keys}
    named = [k for k, name in enumerate(table.names) if label(name) and k not in spoken]
    free = [k for k in named if k not in taken]
    return free if len(free) > 1 else named


def _may_be_long(table: Table, value: str | None) -> bool:
    """Most ids of a long table repeat, and its ``value`` is a column rather than a series."""
    rows, subjects = len(table.subject), len(table.ids)
    if rows == subjects or value is None and rows >= 2 * subjects:
        return rows > subjects
    is_column = fold(value or "value") in map(fold, table.names)
    has_series = any(len(series.times) > 1 for series in find_series(table.names))
    return is_column or value is not None and not has_series


def _series(table: Table, options: Options, free: list[int]) -> list[Series]:
    """The series of columns that could hold a treatment."""
    found = find_series(_series_names(table, options, free), options.time_format)
    return [series for series in found if len(series.times) > 1]


def _series_names(table: Table, options: Options, free: list[int]) -> list[Any]:
    """The columns' names, but blank for series of words and of facts about subjects."""
    allowed, repeats = set(free), len(table.subject) >= 2 * len(table.ids)
    names = [name if k in allowed else "" for k, name in enumerate(table.names)]
    for series in find_series(names, options.time_format):
        few = len(series.times) <= _FEW
        constant = repeats and (few or len(free) > len(series.times) + 1)
        constant = constant and not any(map(table.varies, series.times))
        if constant or not any(map(table.is_numeric, islice(series.times, 10))):
            for k in series.times:
                names[k] = ""
    return names


def _varying(table: Table, free: list[int], series: list[Series], least: int) -> list[int]:
    """The columns outside long series that vary within subjects, unless under ``least`` do."""
    members = {k for one in series if len(one.times) > _FEW for k in one.times}
    others = [k for k in free if k not in members]
    if len(others) <= least and not series:
        return others
    found = [k for k in others if table.varies(k)]
    if len(unnumbered := [k for k in found if not columns.numbers_rows(table, k)]) >= least:
        return unnumbered
    return found if len(found) >= least or series else others


def _values(table: Table, options: Options, others: list[int]) -> list[int]:
    """The column asked for; else the one called value; else those that hold numbers."""
    if options.value is not None:
        return [table.find(options.value)]
    called = [k for k in others if fold(table.names[k]) in _VALUE]
    return called or [k for k in others if table.is_numeric(k)]


def _times(
    table: Table, options: Options, others: list[int], series: list[Series], values: list[int]
) -> list[int]:
    """The column of times that was asked for; else those that could be it."""
    if options.time is not None:
        return [table.find(options.time)]
    not_times = {k for one in series for k in one.times}
    not_times |= {k for k in values if options.value or fold(table.names[k]) in _VALUE}
    times = columns.time_columns(table, [k for k in others if k not in not_times])
    numeric = [k for k in others if table.is_numeric(k)]
    if len(numeric) == 1 and len(times) > 1:  # the only numbers are the values, even if they rise
        return [k for k in times if k not in numeric]
    return times


def _without_times(
    table: Table, others: list[int], series: list[Series], name: re.Pattern[str]
) -> list[int]:
    """The columns less those that time the draws. Beside bins, a time may be what was counted."""
    rest = [k for k in others if not (is_named(table, k, name) and _recurs(table, k))]
    only_bins = len(table.ids) == 1 or all(is_shared(table, k, 1) for k in rest)
    return others if only_bins and not series else rest


def _histograms(
    table: Table, values: list[int], others: list[int], counted: list[int]
) -> list[Layout]:
    """Pair each column of values with those named like counts; failing that, with any numbers."""
    numeric = [k for k in others if table.is_numeric(k)]
    bins = [k for k in others if len(others) > 1 and columns.may_be_bins(table, k)]
    return [
        Layout([v], counts=k)
        for v in reversed(values)
        for k in counted or (numeric if v in bins else [])
        if v != k and v not in counted
    ]


def _recurs(table: Table, k: int) -> bool:
    """Whether a column's cells come back, or rise, as times do and draws need not."""
    few = table.columns[k].nunique() <= max(map(len, table.rows))
    return few or columns.rises(table, k)


def _wide(table: Table, options: Options, free: list[int], value: str | None) -> Layout:
    """The series of columns in a wide table; all its columns, if none is a series."""
    names = _series_names(table, options, free)
    series = choose_series(
        names if any(names) else table.names, table.name, value, options.time_format
    )
    if series is None:
        if len(free) < 2:
            raise InputError(
                f"Found no series of columns in {table.name}, which has "
                f"{some(map(repr, table.names))}. Give a column, or a row, for each time."
            )
        if traits := [repr(label(table.names[k])) for k in free if is_named(table, k, TRAIT)]:
            raise InputError(
                f"No column of {table.name} is named for a time, so all would make up the "
                f"treatment, even {some(traits)}. Name its own columns like t0, t4, t12, or delete "
                "the others."
            )
        return Layout(free)
    rest = [k for k in range(len(names)) if k not in series.times and value is None]
    if odd := [k for k in rest if (k in free or not label(table.names[k])) and _misnamed(table, k)]:
        raise ask(
            f"{table.title(odd[0])} holds numbers, but its name is not a time like "
            f"{label(names[min(series.times)])!r}. Correct the name, or leave the column out:",
            series_readings([series], names),
        )
    return Layout(list(series.times))


def _misnamed(table: Table, k: int) -> bool:
    """Whether a column looks like one of a series whose name was lost or mistyped."""
    name = fold(table.names[k])
    if k == 0 and name in ("", "unnamed: 0", "...1") and table.columns[k].is_unique:
        return False  # row numbers, saved by pandas or R
    damaged = number(name) is not None or re.search(r"(^|[^\w])\d+([.,:]\d+)?$", name)
    return bool(damaged) and any(map(label, table.columns[k])) and table.is_numeric(k)
