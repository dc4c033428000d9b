"""Each subject's curve, from a wide or a long table."""

from collections.abc import Collection

import numpy as np

from fte.checks import Array, InputError, some, warn
from fte.io import alignment
from fte.io.columns import Column
from fte.io.layout import curve_layout
from fte.io.options import Options
from fte.io.records import Records, cells_of, layout_notes
from fte.io.repeats import check_repeats
from fte.io.table import Table
from fte.parsing.points import Points, averaged, fill_gaps, gap_notes, observed
from fte.parsing.series import find_series
from fte.parsing.spellings import Times
from fte.parsing.times import column_times, run_on, run_on_notes, run_on_to, shown
from fte.smoothing import smooth_curves
from fte.treatments import Curves, as_grid

_UNITS = {"clock": " hours", "date": " days since 1970", "days": " days"}


def curve_records(table: Table, options: Options, taken: Collection[Column] = ()) -> Records:
    """Find the curves in a table, gaps and all. The columns ``taken`` hold something else."""
    options.refuse("curves", "count")
    layout = curve_layout(table, options, taken)
    if layout.time:
        times, notes = _row_times(layout.time, options)
    else:
        times, notes = _header_times(table, [c.name for c in layout.values], options)
    if options.grid is not None and options.join is None and options.align is None:
        later = run_on_to(as_grid(options.grid), times, options.time_format)
        times, notes = Times(later, times.kind), notes + run_on_notes(times.values, later)
    check_repeats(table, layout, options, times if layout.time else None)
    values, dated = cells_of(layout), times.kind == "date"
    t = np.broadcast_to(times.values[:, None] if layout.time else times.values, values.shape)
    if options.join is not None:
        days, said = _run_on(table[options.join], options.date_format, options.time_format)
        t = t + alignment.day_starts(days, times, table[options.join])[:, None]
        dated, notes = dated or days.kind == "date", notes + said
        notes.append(f"Joined each subject's rows end to end, in the order of {options.join!r}.")
    points = [(t[rows].ravel(), values[rows].ravel()) for rows in table.subjects.rows]
    readings = [(t, y) if np.isnan(y).all() else observed(t, y) for t, y in points]
    if options.align is None:
        alignment.require_shared_times(readings, times.kind, dated, table.name)
    elif not layout.time and options.join is None:
        points = readings  # an empty cell is no reading, so it cannot be the first
    aligned, kind, said = alignment.aligned([t for t, _ in points], times.kind, options.align)
    notes = [*layout_notes(table, layout, options, taken), *notes, *said]
    return Records(table.subjects.ids, [y for _, y in points], aligned, notes, kind)


def to_curves(records: Records, options: Options) -> Curves:
    """Put the records on one grid: as they are, with their gaps filled, or smoothed."""
    ids, notes = records.ids, list(records.notes)
    points = list(map(observed, records.times, records.values))
    grid = None if options.grid is None else as_grid(options.grid)
    if not options.smooth or options.average or options.align == "day":
        before, points = sum(len(t) for t, _ in points), [averaged(*pair) for pair in points]
        if (after := sum(len(t) for t, _ in points)) < before:
            notes.append(f"Averaged {before:,} readings into {after:,}, one for each time.")
    if options.smooth:
        curves = smooth_curves([t for t, _ in points], [y for _, y in points], grid, ids=ids)
        values, grid = curves.values, curves.grid
        said = [*gap_notes(points, ids, grid), *curves.notes]
    else:
        values, grid, said = fill_gaps(points, ids, grid)
        if said and options.smooth is False:
            raise InputError(f"{said[0]} Fill them in, or allow that: leave out the option smooth.")
        if said and options.grid is None:
            warn(f"{' '.join(said)} For splines instead, use smooth=True.")
    notes += [*_empty_times_note(records, points), *said, _grid_note(grid, records.kind)]
    return Curves(values, grid, ids=ids, notes=notes)


def _header_times(table: Table, names: list[str], options: Options) -> tuple[Times, list[str]]:
    if any(len(series.times) > 1 for series in find_series(names, options.time_format)):
        return column_times(names, f"the header of {table.name}", table.mark, options.time_format)
    warn(
        f"No column of {table.name} is named for a time, so all of these make up the curve, "
        f"evenly spaced in this order: {some(map(repr, names), 60)}. "
        "To choose the columns and their times, name them like t0, t4, t12."
    )
    note = "Their names are not times, so they count as evenly spaced, in order."
    return Times(np.linspace(0, 1, len(names))), [note]


def _row_times(column: Column, options: Options) -> tuple[Times, list[str]]:
    format = None if options.join and options.date_format else options.time_format
    if options.join or options.align == "day":
        times, notes = column.times(format, local=options.align == "day"), list[str]()
    else:
        times, notes = _run_on(column, format, format)
    shuffled = len(column.subjects.falling(times.values))
    if shuffled and not (options.join or options.average):
        notes.append(f"Reordered the rows of {shuffled} subjects by time.")
    return times, notes


def _run_on(column: Column, format: str | None, order: str | None) -> tuple[Times, list[str]]:
    """Each row's time, run on through midnight if every subject's rows come in that order."""
    times = column.times(format)
    falling = column.subjects.falling(times.values)
    if not falling or not all((np.diff(t) < 0).sum() == 1 and t[0] > t[-1] for t in falling):
        return times, []
    later = run_on(times, max(falling, key=len), f"column {column.name!r}", order)
    return Times(later, times.kind), run_on_notes(times.values, later)


def _empty_times_note(records: Records, points: list[Points]) -> list[str]:
    pairs = zip(records.times, records.values, strict=True)
    blank = np.concatenate([t[np.isnan(y)] for t, y in pairs])
    if blank.size and (empty := np.setdiff1d(blank, np.concatenate([t for t, _ in points]))).size:
        return [f"No subject has a value at the times {some(f'{t:g}' for t in empty)}."]
    return []


def _grid_note(grid: Array, kind: str) -> str:
    digits = max(0, 3 - int(np.log10(np.ptp(grid) / len(grid) or 1)))
    times = [np.format_float_positional(t, digits, trim="-") for t in grid]
    listing = ", ".join(times if len(times) <= 12 else [*times[:3], "...", times[-1]])
    dates = f" ({shown(grid[0], kind)} to {shown(grid[-1], kind)})" if kind == "date" else ""
    return f"The grid has {len(grid):,} times: {listing}{_UNITS.get(kind, '')}{dates}."
