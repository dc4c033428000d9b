"""What a long table's column could be, judged by its name and by how it runs within subjects."""

import re

import numpy as np
import pandas as pd

from fte.checks import Array, InputError
from fte.io.table import Table, distinct
from fte.parsing.readings import SeveralReadingsError
from fte.parsing.text import fold
from fte.parsing.times import Times, read_times

_WORD = "t|clock|visit|epoch|(date)?time(stamp|point)?|date|second|minute|hour|day|week|month|year"
TIME_WORD = re.compile(_WORD)
TIME_NAME = re.compile(rf"({_WORD})s?([^a-z].*)?")
_COUNT = re.compile(r"(.*[_ .])?(n|counts?|freq|frequency)|n[_ .].*")
_DURATION = re.compile(r"((second|minute|hour|day|week|month|year|epoch)s|time.spent)([^a-z].*)?")
_AGE = re.compile(r"ages?([^a-z].*)?")  # a time for curves, but it may be what was drawn
_HR = re.compile(r"hrs?([^a-z].*)?")  # hours if subjects share them; else heart rate
#: What is commonly recorded of a subject, and so is no time, nor a point on a curve, by default.
TRAIT = re.compile(
    r"(age|sex|gender|bmi|(body.?)?(weight|mass)|wt|height|ht|kg|lbs?|cm|income|site|group|arm)"
    r"(\W*_?(kg|g|lbs?|cm|m|in|years?|yrs?)\W*)?"
)


def is_named(table: Table, k: int, pattern: re.Pattern[str]) -> bool:
    """Whether a column's name fits the pattern."""
    return bool(pattern.fullmatch(fold(table.names[k])))


def may_count(table: Table, k: int) -> bool:
    """Whether a column is named like counts, or like time spent and does not run as a clock."""
    if not is_named(table, k, _DURATION) or not table.is_numeric(k):
        return is_named(table, k, _COUNT)
    spent = table.numbers(k)
    return any((np.diff(spent[rows]) < 0).any() for rows in table.rows) and not is_shared(table, k)


def row_times(table: Table, k: int, format: str | None = None, local: bool = False) -> Times:
    """A column as times. Reading them can be slow, so the table remembers them."""
    if (k, format, local) not in table.known:
        table.known[k, format, local] = _read_times(table, k, format, local)
    return table.known[k, format, local]


def _read_times(table: Table, k: int, format: str | None, local: bool) -> Times:
    codes, cells = distinct(table.columns[k])
    if (codes < 0).any():
        raise InputError(
            f"{table.title(k)} has no time at ids {table.who(codes < 0)}. Fill in or delete them."
        )
    if len(cells) > 50_000 and cells.dtype.kind in "iuf":  # too many for days or a clock's minutes
        return Times(table.numbers(k))
    times = read_times(cells, f"c{table.title(k)[1:]}", table.mark, format, local)
    return times._replace(values=times.values[codes])


def time_columns(table: Table, free: list[int]) -> list[int]:
    """The columns that could hold the times.

    They are those that are named like a time and run like one; failing that, those that do either.
    """
    visits = [k for k in free if is_shared(table, k)]  # perhaps by name, as first and last
    shared = [k for k in visits if holds_times(table, k)]
    running = [k for k in free if k in shared or rises(table, k)]
    named = [k for k in free if is_named(table, k, TIME_NAME) or is_named(table, k, _AGE)]
    named += [k for k in shared if is_named(table, k, _HR)]
    if len(named) == 1 and not holds_times(table, named[0]):
        return named  # why it cannot be read is then the thing to say
    either = sorted({*named, *(shared or visits), *running}) or [
        k for k in free if holds_times(table, k)
    ]
    return [k for k in named if k in running] or either


def only_rises(table: Table, k: int, times: Times) -> bool:
    """Whether a column of times has no mark of one but its order, as a growing weight would."""
    named = is_named(table, k, TIME_NAME) or is_named(table, k, _AGE)
    return not named and times.kind == "number" and not is_shared(table, k)


def holds_times(table: Table, k: int) -> bool:
    """Whether a column can be read as times, in one way or in several."""
    return _order(table, k) is not None


def rises(table: Table, k: int) -> bool:
    """Whether a column reads as times that rise within every subject."""
    times = _order(table, k)
    return times is not None and all((np.diff(times[rows]) > 0).all() for rows in table.rows)


def is_shared(table: Table, k: int, slack: float = 1.5) -> bool:
    """Whether subjects have much the same cells in a column, and none has one twice."""
    codes, cells = pd.factorize(table.columns[k])
    if len(cells) > slack * max(map(len, table.rows)):
        return False
    return all(len(pd.unique(codes[rows])) == len(rows) for rows in table.rows)


def may_be_bins(table: Table, k: int) -> bool:
    """Whether a column's cells recur between subjects but never within one, unlike draws."""
    recur = len(table.subject) / 2 / max(map(len, table.rows))  # each in two rows, on average
    return is_shared(table, k, max(1, recur))


def numbers_rows(table: Table, k: int) -> bool:
    """Whether a column only counts the rows of the whole table."""
    column = table.columns[k]
    if len(table.ids) < 3 or fold(column.iloc[0]) not in ("0", "1"):
        return False
    steps = np.diff(pd.to_numeric(column.to_numpy(), errors="coerce").astype(float))
    return bool((steps == 1).all())


def _order(table: Table, k: int) -> Array | None:
    """A column as times, or None. If it is ambiguous, the order in which its cells first come."""
    try:
        row_times(table.top(), k)  # most columns of words are ruled out by their first rows
    except InputError as error:
        if not isinstance(error, SeveralReadingsError):
            return None
    try:
        return row_times(table, k).values
    except SeveralReadingsError:
        return distinct(table.columns[k])[0].astype(float)
    except InputError:
        return None
