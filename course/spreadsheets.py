"""Tables that pass through a spreadsheet: CSV as any country's Excel saves it, or xlsx."""

import re
import zipfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.utils import get_column_letter

from fte.checks import InputError, some
from fte.io import cells
from fte.parsing.text import fold
from fte.runtime import files

Row = dict[str, str]

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]\d\d)?")
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,3})(\.\d*[1-9])?")  # a spreadsheet leaves it as it is
_GUARD = re.compile(r"""(\A|(?<=[;\t]))'(?=[\s"]*[-+=@＝＋－＠])""")  # as files.as_text adds it


@dataclass
class Sheet:
    """A table of text, and the rows above its header."""

    columns: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    separator: str = ","
    above: list[list[str]] = field(default_factory=list)


def read_sheet(
    path: Path, is_header: Callable[[list[str]], bool], encoding: str | None = None
) -> Sheet | None:
    """The table whose header, in lower case, passes ``is_header``; or None if there is none."""
    data = cells.read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        readings = [(",", rows) for rows in cells.sheets(data, path.name).values()]
    else:
        readings = _readings(data, path.name, encoding)
    found = [
        (separator, [row for _, row in rows], start)
        for separator, rows in readings
        for start in [k for k, (_, row) in enumerate(rows[:20]) if is_header([*map(fold, row)])][:1]
    ]
    if not found:
        return None
    if data.startswith(b"PK\x03\x04") and len(found) > 1:
        raise InputError(f"Several sheets of {path} could be the table. Save the right one alone.")
    separator, rows, start = max(found, key=lambda one: len(one[1][one[2]]))
    header, *body = [[_GUARD.sub("", cell) for cell in row] for row in rows[start:]]
    width = max(map(len, [header, *body]))
    header, *body = [row + [""] * (width - len(row)) for row in [header, *body]]
    used = [k for k in range(width) if header[k] or any(row[k] for row in body)]
    names = [header[k] or f"column {k + 1}" for k in used]
    if twice := sorted({name for name in names if [*map(fold, names)].count(fold(name)) > 1}):
        raise InputError(f"{path} has two columns called {some(twice)}. Rename one.")
    table = [{name: row[k] for name, k in zip(names, used, strict=True)} for row in body]
    above = [row for row in rows[:start] if not row[0].startswith("sep=")]
    return Sheet(names, table, separator, above)


def _readings(data: bytes, name: str, encoding: str | None) -> list[tuple[str, list[cells.Row]]]:
    """The rows by each separator that can part them."""
    try:
        text = cells.decode(data, name, encoding)
    except InputError as error:
        raise InputError(str(error).replace("encoding='NAME'", "--encoding")) from None
    readings = []
    likeliest, *others = sorted(",;\t|", key=text.count, reverse=True)
    for separator in others:
        with suppress(InputError):
            readings.append((separator, list(cells.text_rows(text, name, separator))))
    try:
        readings.append((likeliest, list(cells.text_rows(text, name, likeliest))))
    except InputError:
        if not any(len(row) > 1 for _, rows in readings for _, row in rows[:1]):
            raise
    return readings


def write_sheet(path: Path, sheet: Sheet) -> None:
    """Write the table whole or not at all. Text stays text, and never becomes a formula."""
    body = [[row.get(column, "") for column in sheet.columns] for row in sheet.rows]
    rows = [*sheet.above, sheet.columns, *body]
    if path.suffix.lower() == ".xlsx":
        with files.atomic_path(path) as temporary:
            _workbook(rows, len(sheet.above) + 1).save(temporary)
    else:
        files.write_csv(path, rows, sheet.separator)


def _workbook(rows: Iterable[list[str]], header: int) -> openpyxl.Workbook:
    book = openpyxl.Workbook()
    page = book.active
    for line, row in enumerate(rows, start=1):
        for column, text in enumerate(row, start=1):
            if _PLAIN_NUMBER.fullmatch(text):
                page.cell(line, column, float(text))
            elif text:
                page.cell(line, column, ILLEGAL_CHARACTERS_RE.sub(" ", text)).data_type = "s"
            if line == header:
                page.column_dimensions[get_column_letter(column)].width = max(14, len(text) + 2)
    page.freeze_panes = f"B{header + 1}"
    return book


def require_plain(path: Path) -> None:
    """Refuse a workbook from which :func:`write_sheet` would drop something that was typed."""
    if (path.suffix.lower() == ".xlsx") != zipfile.is_zipfile(path):
        raise InputError(
            f"{path} is not of the type that its name says. Use Save As to convert it."
        )
    if path.suffix.lower() != ".xlsx":
        return
    first, *others = openpyxl.load_workbook(path).worksheets
    noted = [cell.coordinate for row in first.iter_rows() for cell in row if cell.comment]
    filled = [page.title for page in others if any(any(row) for row in page.values)]
    if noted or filled:
        what = f"notes pinned to cells {some(noted)}" if noted else f"the sheets {some(filled)}"
        raise InputError(f"Writing {path} would lose {what}. Move them into a column or elsewhere.")


def number(text: str) -> float | None:
    """A small number with either decimal mark, or None for any other text.

    >>> number("2,5"), number("-1"), number("3/4"), number("")
    (2.5, -1.0, None, None)
    """
    return float(fold(text).replace(",", ".")) if _NUMBER.fullmatch(fold(text)) else None
