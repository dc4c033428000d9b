"""Each subject's points or draws, taken from a table whose layout is known."""

import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fte.checks import Array, InputError, check_size, some, warn
from fte.io import repeats
from fte.io.columns import TRAIT, is_named, only_rises, row_times
from fte.io.layout import Layout, curve_layout, sample_layout, unused_note
from fte.io.options import Options, listed
from fte.io.table import Table
from fte.parsing.points import Points, averaged, fill_gaps, gap_notes
from fte.parsing.readings import ask
from fte.parsing.series import Series, find_series, span
from fte.parsing.text import label
from fte.parsing.times import Times, column_times, run_on, run_on_notes, shown
from fte.smoothing import smooth_curves
from fte.treatments import Curves, as_grid

_UNITS = {"clock": " hours", "date": " days since 1970", "days": " days"}


class Records(NamedTuple):
    """Each subject's id and values, with their times if they are curves; and how they were read."""

    ids: NDArray[Any]
    values: Sequence[Array]
    times: Sequence[Array]
    notes: list[str]
    kind: str = "number"  # of the times

    def take(self, rows: list[int]) -> "Records":
        """These subjects, in this order."""
        values, times = [self.values[k] for k in rows], [self.times[k] for k in rows]
        return self._replace(ids=self.ids[rows], values=values, times=times)


def curve_records(table: Table, options: Options, taken: Collection[int] = ()) -> Records:
    """Find the curves in a table, gaps and all. The columns ``taken`` hold something else."""
    options.refuse("curves", "count")
    layout = curve_layout(table, options, taken)
    wide = layout.time is None
    if layout.time is None:
        times, notes = _wide_times(table, layout, options)
    else:
        times, notes = _long_times(table, layout.time, options)
    repeats.check_repeats(table, layout, options, None if wide else times)
    values, dated = _values(table, layout), times.kind == "date"
    t = np.broadcast_to(times.values if wide else times.values[:, None], values.shape)
    if options.join is not None:
        shift, by_date = repeats.joined(table, options, times)
        t, dated = t + shift[:, None], dated or by_date
        notes.append(f"Joined each subject's rows end to end, in the order of {options.join!r}.")
    points = [(t[rows].ravel(), values[rows].ravel()) for rows in table.rows]
    observed = [(t[y == y], y[y == y]) if (y == y).any() else (t, y) for t, y in points]
    if options.align is None:
        repeats.check_alignment(table, observed, times.kind, dated)
    elif wide and options.join is None:  # an empty cell is no reading, so it cannot be the first
        points = observed
    aligned, kind, said = _aligned([t for t, _ in points], times.kind, options.align)
    notes = [*_opening(table, layout, options, taken), *notes, *said]
    return Records(table.ids, [y for _, y in points], aligned, notes, kind)


def sample_records(
    table: Table, options: Options, taken: Collection[int] = (), drop: bool = False
) -> Records:
    """Find the samples in a table. Rows with no draw are refused, or dropped if ``drop``."""
    options.refuse("distributions", "average", "align", "grid")
    layout = sample_layout(table, options, taken)
    repeats.check_repeats(table, layout, options, None, draws=True)
    notes, values, counts = _opening(table, layout, options, taken), _values(table, layout), None
    if len(layout.values) > 1:
        values, counts = _wide_histograms(table, layout, options, values)
    elif layout.counts is not None:
        counts = table.numbers(layout.counts)[:, None]
    gaps = np.isnan(values if counts is None else values + counts)
    if len(layout.values) == 1 and gaps.any():
        who = f"{gaps.sum():,} of {len(gaps):,} rows of {table.name} (ids {table.who(gaps[:, 0])})"
        if not drop:
            problem = f"A number is missing in {who}. Fill them in, or:"
            raise ask(problem, [({"drop_incomplete": True}, "leaves out those rows")])
        notes.append(f"Dropped {who} with no draw.")
    samples = _without(gaps, values, table)
    if counts is not None:
        if (odd := ~gaps & ((counts < 0) | (counts % 1 != 0))).any():
            raise InputError(
                f"The counts in {table.name} must be whole numbers, 0 or more, but are not at ids "
                f"{table.who(odd.any(axis=1))}. Multiply shares by 1,000, say, and round them."
            )
        check_size(int(counts[~gaps].sum()), 1, "The histograms")
        weights = (part.astype(int) for part in _without(gaps, counts, table))
        samples = [np.repeat(*pair) for pair in zip(samples, weights, strict=True)]
    return Records(table.ids, samples, samples, notes)


def to_curves(records: Records, options: Options) -> Curves:
    """Put the records on one grid: as they are, with their gaps filled, or smoothed."""
    ids, notes = records.ids, list(records.notes)
    pairs = zip(records.times, records.values, strict=True)
    points: list[Points] = [(t[y == y], y[y == y]) for t, y in pairs]
    grid = None if options.grid is None else as_grid(options.grid)
    if not options.smooth or options.average or options.align == "day":
        before, points = sum(len(t) for t, _ in points), [averaged(*pair) for pair in points]
        if (after := sum(len(t) for t, _ in points)) < before:
            notes.append(f"Averaged {before:,} readings into {after:,}, one for each time.")
    if options.smooth:
        curves = smooth_curves([t for t, _ in points], [y for _, y in points], grid, ids=ids)
        values, grid, said = curves.values, curves.grid, list(curves.notes)
        said[:0] = gap_notes(points, ids, grid)
    else:
        values, grid, said = fill_gaps(points, ids, grid)
        if said and options.smooth is False:
            raise InputError(f"{said[0]} Fill them in, or allow that: leave out the option smooth.")
        if said and options.grid is None:
            warn(f"{' '.join(said)} For splines instead, use smooth=True.")
    blank = np.concatenate([t[y != y] for t, y in zip(records.times, records.values, strict=True)])
    if blank.size and (empty := np.setdiff1d(blank, np.concatenate([t for t, _ in points]))).size:
        notes.append(f"No subject has a value at the times {some(f'{t:g}' for t in empty)}.")
    return Curves(values, grid, ids=ids, notes=[*notes, *said, _grid_note(grid, records.kind)])


def _opening(table: Table, layout: Layout, options: Options, taken: Collection[int]) -> list[str]:
    """Notes on which columns were read, and which were not."""
    roles = {"times": layout.time, "values": layout.values[0], "counts": layout.counts}
    how = "long: " + ", ".join(
        f"{role} in {label(table.names[k])!r}" for role, k in roles.items() if k is not None
    )
    if len(layout.values) > 1:
        how = f"wide: {span(table.names, layout.values)}" + (", as counts" if options.count else "")
    keys = [*listed(options.average), *listed(options.join), *(options.where or ())]
    used = {*layout.values, *roles.values(), *taken, *map(table.find, keys)}
    notes = [f"Read {table.name} as {how}.", *table.notes, *unused_note(table, used)]
    if aside := [repr(label(table.names[k])) for k in sorted({*taken} - {*layout.values})]:
        notes.append(f"Kept out of the treatment, as facts about subjects: {', '.join(aside)}.")
    return notes


def _values(table: Table, layout: Layout) -> Array:
    columns = [table.numbers(k) for k in layout.values]
    return np.transpose(columns) if len(columns) > 1 else columns[0][:, None]


def _without(gaps: NDArray[np.bool_], cells: Array, table: Table) -> list[Array]:
    """Each subject's cells, less the gaps."""
    if not gaps.any():
        return [part.ravel() for part in table.split(cells)]
    return [part[~gap] for part, gap in zip(table.split(cells), table.split(gaps), strict=True)]


def _wide_times(table: Table, layout: Layout, options: Options) -> tuple[Times, list[str]]:
    names = [table.names[k] for k in layout.values]
    if not any(len(series.times) > 1 for series in find_series(names, options.time_format)):
        note = "Their names are not times, so they count as evenly spaced, in order."
        warn(
            f"No column of {table.name} is named for a time, so all of these make up the curve, "
            f"evenly spaced in this order: {some((repr(label(name)) for name in names), 12)}. "
            "To choose the columns and their times, name them like t0, t4, t12."
        )
        return Times(np.linspace(0, 1, len(names))), [note]
    return column_times(names, f"the header of {table.name}", table.mark, options.time_format)


def _long_times(table: Table, k: int, options: Options) -> tuple[Times, list[str]]:
    """Each row's time, run on through midnight if every subject's rows come in that order."""
    format = None if options.join and "%" in str(options.time_format) else options.time_format
    times = row_times(table, k, format, local=options.align == "day")
    t, notes = times.values, []
    if options.time is None and only_rises(table, k, times):
        if is_named(table, k, TRAIT):
            raise ask(
                f"{table.title(k)} rises in every subject, but is named like a measurement. Add a "
                "column of times, or:",
                [({"time": label(table.names[k])}, "if the curves do run along it")],
            )
        warn(
            f"{table.title(k)} was taken for the time only because it rises in every subject. If "
            f"it is the time, say so with time={label(table.names[k])!r}. If it is a measurement, "
            "add a column of times."
        )
    falls = [(np.diff(t[rows]) < 0).sum() for rows in table.rows]
    ends = (t[rows[0]] > t[rows[-1]] for rows, n in zip(table.rows, falls, strict=True) if n)
    if max(falls) == 1 and all(ends) and options.join is None and options.align != "day":
        fullest = max((rows for rows, n in zip(table.rows, falls, strict=True) if n), key=len)
        t = run_on(times, t[fullest], f"column {label(table.names[k])!r}", options.time_format)
        notes = run_on_notes(times.values, t)
    shuffled = sum((np.diff(t[rows]) < 0).any() for rows in table.rows)
    if shuffled and not (options.join or options.average):
        notes.append(f"Reordered the rows of {shuffled} subjects by time.")
    return times._replace(values=t), notes


def _aligned(
    times: list[Array], kind: str, align: str | None
) -> tuple[list[Array], str, list[str]]:
    """The times on an axis that subjects share, its kind, and notes."""
    if align == "start":
        ticks = 86_400_000 if kind == "date" else 10**9  # so that equal times are equal floats
        since = [np.round((t - t.min()) * ticks) / ticks for t in times]
        kind = {"date": "days", "clock": "clock"}.get(kind, "number")
        return since, kind, ["Time counts from each subject's first reading."]
    if align != "day":
        return times, kind, []
    if kind not in ("date", "yearless", "clock"):
        raise InputError("An average day needs dates with times, or clock times; these are not.")
    of_day, notes = repeats.time_of_day([t if kind == "clock" else 24 * t for t in times])
    return of_day, "clock", ["Each curve is the subject's average day.", *notes]


def _wide_histograms(
    table: Table, layout: Layout, options: Options, cells: Array
) -> tuple[Array, Array | None]:
    """The values and counts of a wide table: its names and cells, or its cells and None."""
    names = [table.names[k] for k in layout.values]
    if options.count:
        bins = column_times(names, f"the header of {table.name}", table.mark, "number")[0].values
        return np.broadcast_to(bins, cells.shape), cells
    series = find_series(names)[:1]
    if series and options.value is None and _are_bins(series[0]):
        name = series[0].names[0]
        if (cells >= 0).all() and (cells % 1 == 0).all():
            raise ask(
                f"The cells of {table.name} could be draws, or counts of the values in its header:",
                [({"value": name}, "draws"), ({"count": name}, "histograms")],
            )
    return cells, None


def _are_bins(series: Series) -> bool:
    """Whether columns are named like a histogram's bins, rather than just numbered in turn."""
    texts = list(series.times.values())
    if re.search("bin|count|freq", series.before + series.after):
        return True
    in_turn = any(texts == [str(first + k) for k in range(len(texts))] for first in (0, 1))
    return not series.before + series.after and not in_turn and all(map(str.isdigit, texts))


def _grid_note(grid: Array, kind: str) -> str:
    digits = max(0, 3 - int(np.log10(np.ptp(grid) / len(grid) or 1)))
    times = [np.format_float_positional(t, digits, trim="-") for t in grid]
    listing = ", ".join(times if len(times) <= 12 else [*times[:3], "...", times[-1]])
    dates = f" ({shown(grid[0], kind)} to {shown(grid[-1], kind)})" if kind == "date" else ""
    return f"The grid has {len(grid):,} times: {listing}{_UNITS.get(kind, '')}{dates}."
