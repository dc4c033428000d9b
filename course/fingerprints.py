"""Digests of what a page of the book depends on, to tell whether it must be made again."""

import hashlib
import importlib.metadata
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from nbformat import NotebookNode

from course import ROOT
from course.chapters import code_cells

_PARENT_FOLDER = re.compile(r"""["']\.\.[/\\"'][^"']*""")  # the start of a path such as "../data"


def of_files(root: Path, paths: Iterable[Path]) -> str:
    """A digest of these files' contents, and of their names within ``root``."""
    digest = hashlib.sha256()
    for path in sorted(paths):
        digest.update(path.relative_to(root).as_posix().encode())
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def of_software(root: Path) -> str:
    """A digest of the package, of Python, and of the libraries that chapters may use.

    Other libraries are left out, so that installing the test tools reruns nothing.
    """
    pins = (ROOT / "requirements-lab.txt").read_text(encoding="utf-8")
    # Importing setuptools, as nbgrader does, puts its own copies of some libraries on the path.
    folders = [folder for folder in sys.path if Path(folder).name != "_vendor"]
    versions = [
        f"{name} {found.version}"
        for name in re.findall(r"^([\w.-]+)==", pins, flags=re.MULTILINE)
        for found in importlib.metadata.distributions(name=name, path=folders)
    ]
    parts = [sys.version, *versions, of_files(root, _files_in(root / "fte"))]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def of_chapter(root: Path, path: Path, notebook: NotebookNode) -> str:
    """:func:`of_inputs` for the code of the ``notebook`` at ``path``."""
    return of_inputs(root, path.parent, "\n".join(cell.source for cell in code_cells(notebook)))


def of_inputs(root: Path, folder: Path, code: str) -> str:
    """A digest of the helper modules in a chapter's ``folder``, and of the data that it reads.

    A data file counts if the chapter or a helper names it. If they put a path together, all count.
    """
    helpers = list(folder.glob("*.py"))
    code = "\n".join([code, *(path.read_text(encoding="utf-8") for path in helpers)])
    data = _files_in(root / "data")
    if all((folder / path[1:]).is_file() for path in _PARENT_FOLDER.findall(code)):
        data = [path for path in data if path.name in code]
    return of_files(root, [*helpers, *data])


def _files_in(folder: Path) -> list[Path]:
    """Leaves out compiled modules and hidden files, which come and go."""
    paths = (path for path in folder.rglob("*") if path.is_file())
    return [path for path in paths if path.suffix != ".pyc" and not path.name.startswith(".")]
