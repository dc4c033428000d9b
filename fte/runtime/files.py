"""Writing files safely: complete or untouched, never lost, and with users' text kept as text."""

import itertools
import os
import re
import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from fte.checks import InputError

# Where a spreadsheet would start a formula: at the start of a cell, or after a semicolon or a tab,
# at which some countries' spreadsheets split cells. A plain number such as -5 is no formula.
_FORMULA = re.compile(r"""(\A|(?<=[;\t]))(?![-+]\d+(\.\d+)?\Z)(?=[\s"]*[-+=@＝＋－＠])""")


class KeptElsewhereError(OSError):
    """The target could not be replaced. The finished file is at ``kept``."""

    kept: Path


def require_writable(path: str | Path) -> None:
    """Refuse, before any long work, a file that could not be written afterwards."""
    target = Path(path)
    if not target.parent.is_dir() or (target.exists() and not target.is_file()):
        raise InputError(f"Cannot write {target}. Name a file in a folder that exists.")
    try:
        tempfile.TemporaryFile(dir=target.parent).close()
        if target.exists():
            target.open("r+b").close()  # Windows refuses this while Excel has the file open
    except OSError as error:
        raise InputError(
            f"Cannot write {target} ({error.strerror}). Close it in any program that has it open, "
            "or name another file."
        ) from None


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path beside ``path``, which replaces it only if the block succeeds.

    If ``path`` cannot be replaced, the new file is kept, and :class:`KeptElsewhereError` names it.
    """
    target = Path(path)
    temporary = target.with_name(f".{uuid.uuid4().hex[:8]}.{target.name}")
    try:
        yield temporary
    except BaseException:
        temporary.unlink(missing_ok=True)
        raise
    try:
        os.replace(temporary, target)
    except OSError as error:
        if not temporary.exists():
            raise
        kept = keep_beside(temporary, target)
        failure = KeptElsewhereError(
            f"Could not replace {target} ({error.strerror or error}): another program may have it "
            f"open. The new file was kept as {kept}."
        )
        failure.kept = kept
        raise failure from None


def keep_beside(temporary: Path, target: Path) -> Path:
    """Give a finished file a free, visible name beside ``target``, or leave it where it is."""
    names = (target.with_stem(f"{target.stem}-{number}") for number in itertools.count(1))
    try:
        return temporary.rename(next(name for name in names if not os.path.lexists(name)))
    except OSError:
        return temporary


def as_text(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    >>> [as_text(cell) for cell in ("=1+1", "-5", "007", "a;=1")]
    ["'=1+1", '-5', '007', "a;'=1"]
    """
    return _FORMULA.sub("'", cell)


def csv_text(rows: Iterable[Iterable[object]], separator: str = ",") -> str:
    r"""Rows as CSV in which text stays text, and in its cell.

    The csv module, before Python 3.13, can leave a carriage return unquoted. That starts a new row.

    >>> csv_text([["a\r=1", "@b", -0.5]])
    '"a\r=1",\'@b,-0.5\n'
    """

    def written(cell: object) -> str:
        text = as_text(cell) if isinstance(cell, str) else str(cell)
        needs_quotes = separator in text or re.search(r'[,;"\x00-\x1f\x85\u2028\u2029]', text)
        return '"' + text.replace('"', '""') + '"' if needs_quotes else text

    return "".join(separator.join(map(written, row)) + "\n" for row in rows)


def write_csv(path: Path | None, rows: Iterable[Iterable[object]], separator: str = ",") -> None:
    """Write :func:`csv_text` whole: to ``path``, or without one to standard output."""
    text = csv_text(rows, separator)
    if path is None:
        sys.stdout.buffer.write(text.encode())
        sys.stdout.flush()
        return
    with atomic_path(path) as temporary:  # Excel misreads accents without a byte-order mark
        temporary.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace"))
