"""The book's figures, found by their captions and taken from the chapters' outputs."""

import base64
import io
import re
from functools import cached_property
from html import escape
from pathlib import Path
from typing import NamedTuple

from nbformat import NotebookNode
from PIL import Image

from course import fingerprints
from course.chapters import ChapterError, Runner, is_run
from course.release import read_notebook
from fte.checks import InputError

_TIMEOUT = 600  # seconds for one cell, as in _config.yml


class Figure(NamedTuple):
    """A picture or a slider as a piece of a page, and its width over its height."""

    number: str
    html: str
    aspect: float


class Figures:
    """Those of the project at ``root``. A chapter runs only if the book's build has not run it."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._notebooks: dict[Path, NotebookNode] = {}
        self._filled: set[Path] = set()

    def locate(self, number: str, words: str) -> tuple[Path, NotebookNode]:
        """The chapter and cell that draw the figure, whose caption must hold ``words``."""
        chapter = int(number.split(".")[0])
        for path in self._root.glob(f"book/{chapter:02}-*.ipynb"):
            if path not in self._notebooks:
                self._notebooks[path] = read_notebook(path)
            cells = self._notebooks[path].cells
            for cell, after in zip(cells, cells[1:], strict=False):
                if cell.cell_type == "code" and after.source.startswith(f"*Figure {number}. "):
                    caption = re.sub(r"\s+", " ", after.source.split("\n\n")[0])
                    if words not in caption:
                        raise InputError(
                            f"The caption of Figure {number} does not say {words!r}, so it may be "
                            f"another figure. Mend the number or the words. It reads: {caption}"
                        )
                    return path, cell
        raise InputError(f"The book has no Figure {number}. Mend the number, or remove the slide.")

    def get(self, number: str, words: str) -> Figure:
        """The figure, as the book shows it."""
        path, cell = self.locate(number, words)
        self._fill(path)
        pictures = [out.data for out in cell.outputs if "image/png" in out.get("data", {})]
        if len(pictures) != 1:
            raise InputError(
                f"The cell above the caption of Figure {number} shows {len(pictures)} pictures. "
                f"Mend {path.name} so that it shows one."
            )
        (data,) = pictures
        alt = cell.metadata.get("mystnb", {}).get("image", {}).get("alt", words)
        still = f'<img src="data:image/png;base64,{data["image/png"]}" alt="{escape(alt)}">'
        width, height = Image.open(io.BytesIO(base64.b64decode(data["image/png"]))).size
        return Figure(number, data.get("text/html", still), width / height)  # a slider is HTML

    @cached_property
    def _software(self) -> str:
        return fingerprints.of_software(self._root)

    def _fill(self, path: Path) -> None:
        notebook = self._notebooks[path]
        if path in self._filled or not is_run(notebook):
            return
        # The digest and the folder are those of course/build.py, so the two share their runs.
        inputs = self._software + fingerprints.of_chapter(self._root, path, notebook)
        try:
            Runner(self._root / "_build/.chapters", _TIMEOUT).fill(notebook, path.parent, inputs)
        except ChapterError as error:
            raise InputError(f"{path.name} failed. {error}") from None
        self._filled.add(path)
