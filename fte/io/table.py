"""A table whose rows belong to subjects, made from a DataFrame with a column of ids."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fte.checks import InputError, some
from fte.io.columns import Column, Subjects, distinct
from fte.io.options import Options, listed
from fte.parsing.text import decimal_mark, fold, label, number

_TOTALS = {"total", "totals", "grand total", "subtotal", "sum", "mean", "average"}


@dataclass(frozen=True)
class Table:
    """Whose each row is, the columns other than the ids, and notes on how they were found."""

    name: str
    subjects: Subjects
    columns: list[Column]
    mark: str | None  # the decimal mark, if known
    notes: list[str]

    @property
    def names(self) -> list[str]:
        """The columns' names."""
        return [column.name for column in self.columns]

    @property
    def rows_each(self) -> float:
        """The mean number of rows for a subject."""
        return len(self.subjects.of_row) / len(self.subjects.ids)

    def __getitem__(self, name: Any) -> Column:
        return self.columns[find(name, self.names, self.name)]


def as_table(frame: pd.DataFrame, id: int, name: str, options: Options, semicolons: bool) -> Table:
    """The table whose ids are in column number ``id`` of the frame."""
    frame, notes = _kept_rows(frame, name, options.where or {})
    names, cells = [*map(label, frame.columns)], [column for _, column in frame.items()]
    subjects = _subjects(cells.pop(id), names.pop(id), name)
    mark = options.decimal or _decimal_mark(cells, names, semicolons)
    if words := listed(options.missing):
        masks = [_is_among(column, words, mark or ".") for column in cells]
        cells = [c.mask(m) if m.any() else c for c, m in zip(cells, masks, strict=True)]
        total = sum(mask.sum() for mask in masks)
        notes.append(f"Took {total:,} cells of {name} as missing: {some(map(repr, words))}.")
    pairs = zip(names, cells, strict=True)
    columns = [Column(*pair, subjects, name, mark, options.date_format) for pair in pairs]
    return Table(name, subjects, columns, mark, notes)


def find(name: Any, names: Sequence[Any], where: str) -> int:
    """The position of ``name`` among a table's ``names``, whatever its letter case and spaces."""
    found = [k for k, other in enumerate(names) if label(other) == label(name)]
    found = found or [k for k, other in enumerate(names) if fold(other) == fold(name)]
    if len(found) > 1:
        raise InputError(
            f"{len(found)} columns of {where} are called {name!r}. Rename or drop one."
        )
    if not found:
        listed = some((repr(label(other)[:40]) for other in names), 12) or "all empty"
        raise InputError(f"There is no column {name!r} in {where}. Its columns are {listed}.")
    return found[0]


def _kept_rows(
    frame: pd.DataFrame, name: str, where: Mapping[str, Any]
) -> tuple[pd.DataFrame, list[str]]:
    notes = []
    for wanted, level in where.items():
        codes, levels = distinct(frame.iloc[:, find(wanted, list(frame.columns), name)])
        keep = np.isin(codes, [k for k, cell in enumerate(levels) if label(cell) == label(level)])
        if not keep.any():
            raise InputError(
                f"No row of {name} has {level!r} in {wanted!r}. Choose among "
                f"{some((repr(label(cell)) for cell in levels), 12)}."
            )
        notes.append(f"Kept the {keep.sum():,} of {len(keep):,} rows with {level!r} in {wanted!r}.")
        frame = frame[keep]
    return frame, notes


def _subjects(cells: pd.Series, id: str, name: str) -> Subjects:
    of_row, ids = distinct(cells)
    if (of_row < 0).any():
        raise InputError(
            f"Rows {some(cells.index[of_row < 0][:1000])} of {name} have nothing in the column "
            f"{id!r}. Give each its id, or delete it if it holds units, totals or a remark."
        )
    if fold(last := ids[of_row[-1]]) in _TOTALS:
        raise InputError(f"The last row of {name}, {last!r}, looks like totals. Delete it.")
    if ids.dtype == object:
        ids = np.fromiter((one.strip() if isinstance(one, str) else one for one in ids), object)
    elif ids.dtype.kind == "f" and ((ids % 1 == 0) & (abs(ids) < 2**53)).all():
        ids = ids.astype(int)  # SAS keeps every number as a float
    return Subjects(ids, of_row)


def _decimal_mark(columns: list[pd.Series], names: list[str], semicolons: bool) -> str | None:
    """The mark that a sample of the cells needs. Else a point, unless a comma is as likely."""
    step = sum(map(len, columns)) // 20_000 + 1
    sample = [cell for cells in columns if cells.dtype.kind == "O" for cell in cells.iloc[::step]]
    if mark := decimal_mark([*sample, *names]):
        return mark
    commas = semicolons or any(re.fullmatch(r"-?\d+,\d+", str(cell)) for cell in sample)
    return None if commas else "."


def _is_among(cells: pd.Series, words: Sequence[Any], mark: str) -> Any:
    """Whether each cell is one of the words, or the same number as one."""
    values = {number(word, mark) for word in words if re.search(r"\d", str(word))} - {None}
    if cells.dtype.kind in "iuf":
        return cells.isin(values).to_numpy(bool)
    texts, (codes, found) = {label(word) for word in words}, pd.factorize(cells)
    among = [label(one) in texts or bool(values) and number(one, mark) in values for one in found]
    return np.append(among, False).astype(bool)[codes]
