"""Find the table that has a column of ids, in a file or a DataFrame."""

import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from fte.checks import InputError, check_size, some
from fte.io import cells, rows
from fte.io.binary import read_binary
from fte.io.options import Options
from fte.io.table import Table, as_table, find
from fte.parsing.frames import as_pandas
from fte.parsing.readings import Reading, ask
from fte.parsing.text import fold, label

Source: TypeAlias = Any  # a path, or a table of pandas, polars, Arrow or xarray


def read_table(
    source: Source,
    id: str,
    options: Options,
    outcome: str | None = None,
    labels: Collection[str] | None = None,
) -> Table:
    """Read the table whose header names ``id``. It is the subjects' if it has ``labels`` to keep.

    Where several sheets have ids, the subjects are on the sheet that also has the ``outcome``, and
    the treatments on the sheet that does not.
    """
    subjects, source, separator = labels is not None, as_pandas(source), ""
    if subjects:
        options = replace(options, where=None, transpose=False)
    if isinstance(source, pd.DataFrame | pd.Series):
        name = "the subjects' table" if subjects else "the treatments' table"
        frame = _without_index(pd.DataFrame(source), id)
    elif isinstance(source, str | os.PathLike):
        path, sheet = Path(source).expanduser(), None
        if "#" in path.name and not path.exists():
            file, _, sheet = path.name.rpartition("#")
            path = path.parent / file
        data, name = cells.read_bytes(path), path.name
        if (frame := read_binary(data, name, options.encoding)) is not None:
            frame = _without_index(frame, id)
        elif data.startswith(b"PK\x03\x04"):
            book = cells.sheets(data, name)
            sheet = _choose_sheet(book, sheet, name, id, outcome, subjects)
            name = name if len(book) == 1 else f"{name}#{sheet}"
            frame = rows.under_header(book[sheet], id, name)
        else:
            text = cells.decode(data, name, options.encoding)
            del data  # a large file need not be held twice
            frame, separator = rows.from_text(text, id, name, options, labels or ())
    else:
        raise InputError(f"Give a file's path or a DataFrame; got {type(source).__name__}.")
    check_size(len(frame), len(frame.columns), name)
    if frame.empty:
        raise InputError(f"There are no rows below the header of {name}. Export it again.")
    if options.transpose:
        turned = frame.iloc[:, 1:].set_axis(list(frame.iloc[:, 0])).T
        frame = turned.rename_axis(id).reset_index()
    option = "id" if subjects or outcome is None else "treatment_id"
    return as_table(frame, _id_column(frame, id, name, option), name, options, separator == ";")


def _without_index(frame: pd.DataFrame, id: str) -> pd.DataFrame:
    """A DataFrame with its named index as columns; its unnamed one too, if that holds the ids."""
    if frame.columns.nlevels > 1:
        frame = frame.set_axis(["_".join(filter(None, map(label, n))) for n in frame], axis=1)
    if id == "" and "" not in frame.columns and frame.index.names == [None]:
        frame = frame.rename_axis("")
    levels = [n for n in frame.index.names if n is not None and n not in frame.columns]
    return frame.reset_index(levels) if levels else frame


def _choose_sheet(
    book: dict[str, Any], sheet: str | None, name: str, id: str, outcome: Any, subjects: bool
) -> str:
    if sheet is not None:
        found = [title for title in book if fold(title) == fold(sheet)]
    else:
        starts = {title: rows.header(lines, id) for title, lines in book.items()}
        heads = {title: book[title][k][1] for title, k in starts.items() if k is not None}
        found = [t for t, head in heads.items() if (fold(outcome) in map(fold, head)) == subjects]
        found = (found if outcome else []) or list(heads) or list(book)
    if len(found) != 1:
        raise InputError(
            f"Cannot tell which sheet of {name} to read: it has {some(map(repr, book))}. "
            f"Choose one with a column {id!r}, by writing {name}#SHEET."
        )
    return found[0]


def _id_column(frame: pd.DataFrame, id: str, name: str, option: str) -> int:
    """The position of the ids. A refusal says which ``option`` would find them elsewhere."""
    names = list(frame.columns)
    try:
        return 0 if id == "" == names[0] else find(id, names, name)
    except InputError as error:
        if fold(id) in map(fold, names):
            raise
        first = label(names[0])
        readings: list[Reading] = [
            ({option: first}, f"if the ids are the {'first column' if first else 'row names'}")
        ]
        if len(names) > 3:
            readings.append(({"transpose": True}, "if each subject is a column, after the times"))
        raise ask(f"{error} Name the one with the ids:", readings) from None
