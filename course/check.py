"""Check a problem set before you hand it in: python check.py NOTEBOOK.

The notebook runs as it will when it is graded: alone, from the top, and with the original tests.
"""

# The student edition ships this file alone, so it imports neither nbgrader nor the rest of the
# course kit. The grader imports it, and so reads a notebook in just the same way.

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode, v4

TIMEOUT = 60  # seconds for a cell
UNREADABLE = (ValueError, KeyError, TypeError, AttributeError, RecursionError)

_FUNCTION = re.compile(r"^def (\w+)", re.MULTILINE)


class Cell(NamedTuple):
    """A cell of a notebook. Its role is believed only in a handout."""

    is_code: bool
    source: str
    labels: tuple[str, str] = ("", "")  # nbgrader's name for it, and Jupyter's
    role: str = "added"  # or given, test, answer or written


#: A problem set as students get it: its cells by name, in order.
Handout = Mapping[str, Cell]


def read_cells(content: bytes | str) -> list[Cell]:
    """Take the cells from a notebook, however much else in it breaks the format."""
    return [as_cell(cell) for cell in json.loads(content)["cells"]]


def as_cell(cell: Mapping[str, Any]) -> Cell:
    """Read one cell. Pictures that were pasted into it become part of its text."""
    marks = (cell.get("metadata") or {}).get("nbgrader") or {}
    source = "".join(cell["source"])
    for name, picture in (cell.get("attachments") or {}).items():
        for kind, data in picture.items():
            address = f"data:{kind};base64,{_squeezed(''.join(data))}"
            source = source.replace(f"attachment:{name}", address)
    roles = ("answer", "written") if marks.get("solution") else ("given", "test")
    return Cell(
        cell["cell_type"] == "code",
        source.encode(errors="replace").decode(),
        (str(marks.get("grade_id", "")), str(cell.get("id", ""))),
        roles[bool(marks.get("grade"))],
    )


def recognise(cells: Sequence[Cell], handout: Handout) -> list[str]:
    """Each cell's name in the handout, or "" for a cell that the student added.

    Editors drop, renew and shift labels. So text decides first, and a kind of label is used for
    the remaining cells only if the text never contradicts it.
    """
    names: list[str] = []
    for cell in cells:
        alike = [name for name, original in handout.items() if _is_copy(cell, original)]
        alike.sort(key=lambda name: (name not in cell.labels, name in names))
        names.append(alike[0] if alike else "")
    for kind in (0, 1):
        labels = [cell.labels[kind] if cell.labels[kind] in handout else "" for cell in cells]
        pairs = list(zip(names, labels, strict=True))
        if all(name == label for name, label in pairs if name and label):
            names = [name or ("" if label in names else label) for name, label in pairs]
    answers = {name: cell.source for name, cell in handout.items() if cell.role == "answer"}
    homes = {function: name for name in answers for function in _FUNCTION.findall(answers[name])}
    for position, cell in enumerate(cells):
        defined = [homes[f] for f in _FUNCTION.findall(cell.source) if cell.is_code and f in homes]
        names[position] = names[position] or next(iter(defined), "")
    return names


def identify(cells: Sequence[Cell], handouts: Mapping[str, Handout]) -> str | None:
    """The problem set with most of these cells. A cell that several sets have says nothing."""
    found = {title: recognise(cells, handout) for title, handout in handouts.items()}
    owners = [[title for title in found if found[title][k]] for k in range(len(cells))]
    votes = Counter(titles[0] for titles in owners if len(titles) == 1)
    return votes.most_common(1)[0][0] if votes else None


def arrange(cells: Sequence[Cell], handout: Handout) -> list[tuple[str, Cell | None]]:
    """The code to run, in the student's order: (name, their cell), or (name, None) for ours.

    All their code runs, even what they typed into a given cell or a test. A given cell is restored
    before their version of it, and a test after.
    """
    names, order = recognise(cells, handout), list(handout)
    steps: list[tuple[float, str, Cell | None]] = []
    for position, (name, cell) in enumerate(zip(names, cells, strict=True)):
        if cell.is_code and not (name and _is_copy(cell, handout[name])):
            steps.append((position, name, cell))
    for k, (name, original) in enumerate(handout.items()):
        if original.is_code and original.role == "given":
            before = [names.index(other) + 0.5 for other in order[:k] if other in names]
            place = names.index(name) - 0.1 if name in names else [-1, *before][-1]
            steps.append((place, name, None))
        elif original.role == "test":
            after = [names.index(other) - 0.4 for other in order[k:] if other in names]
            place = names.index(name) + 0.1 if name in names else [*after, len(cells)][0]
            steps.append((place, name, None))
    return [(name, cell) for _, name, cell in sorted(steps, key=lambda step: step[0])]


def written_answers(cells: Sequence[Cell], handout: Handout) -> dict[str, str]:
    """Whatever was written under each written question, and under "" what was written elsewhere."""
    names, order = recognise(cells, handout), list(handout)
    questions = {
        name: order[k - 1] for k, name in enumerate(order) if handout[name].role == "written"
    }
    answer_to = {question: name for name, question in questions.items()}
    found: dict[str, list[str]] = {name: [] for name in [*questions, ""]}
    current = ""
    for name, cell in zip(names, cells, strict=True):
        text = cell.source
        if name in questions:  # its place outranks its label, which is copied along with a cell
            current = current if current and questions[name] in names else name
        elif name:
            current, original = answer_to.get(name, ""), handout[name].source
            new = any(_squeezed(line) not in _squeezed(original) for line in text.splitlines())
            if cell.is_code or not (new and (current or original in text)):
                continue
            text = text.replace(original, "")
        for blank in {handout[written].source for written in questions}:
            text = text.replace(blank, "")
        if text.strip() and (current or not cell.is_code):
            found[current].append(f"````\n{text}\n````" if cell.is_code else text.strip())
    return {name: "\n\n".join(texts) for name, texts in found.items() if texts}


def _is_copy(cell: Cell, original: Cell) -> bool:
    """Whether a cell is this given one: the same code, or text that opens in the same way."""
    if original.role not in ("given", "test") or cell.is_code != original.is_code:
        return False
    if cell.is_code:
        return cell.source.split() == original.source.split()
    return _squeezed(cell.source[:400]).startswith(_squeezed(original.source)[:60])


def _squeezed(text: str) -> str:
    return "".join(text.split())


@contextmanager
def workspace(data: Path) -> Iterator[Path]:
    """An empty folder from which, as from book/problem-sets, ../../data holds the book's data."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as root:
        if data.is_dir():
            shutil.copytree(data, Path(root, "data"))
        (folder := Path(root, "book", "problem-sets")).mkdir(parents=True)
        yield folder


def error_name(error: NotebookNode) -> str:
    """The kind of a cell's error. Python 3.13 has a private name for unfinished code."""
    return str(error.ename).replace("_IncompleteInputError", "SyntaxError")


def check(cells: Sequence[Cell], handout: Handout) -> int:
    """Print what passes and what does not, and return the number of problems."""
    problems = 0
    client = NotebookClient(v4.new_notebook(), kernel_name="python3", timeout=TIMEOUT)
    client.allow_errors, client.shutdown_kernel = True, "immediate"
    client.reset_execution_trackers()
    with (
        workspace(Path(__file__).with_name("data")) as empty,
        client.setup_kernel(cwd=empty, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL),
    ):
        for name, theirs in arrange(cells, handout):
            source = (theirs or handout[name]).source
            if not re.sub("#.*", "", source).strip():  # all that shows of a hidden test
                continue
            title = name or f"the cell that begins {source.strip().splitlines()[0][:40]!r}"
            client.nb.cells = [v4.new_code_cell(source)]
            try:
                outputs = client.execute_cell(client.nb.cells[0], 0).outputs
            except (CellTimeoutError, DeadKernelError):
                print(f"FAILED   {title} crashed Python or took over {TIMEOUT} seconds. Stopped.")
                return problems + 1
            if errors := [output for output in outputs if output.output_type == "error"]:
                problems += 1
                message = f"{error_name(errors[0])}: {errors[0].evalue}".strip(": ").splitlines()
                print(f"FAILED   {title}", *filter(None, message[:12]), sep="\n         ")
            elif not theirs and handout[name].role == "test":
                print(f"passed   {name}")
    answers = written_answers(cells, handout)
    for name in [name for name, cell in handout.items() if cell.role == "written"]:
        problems += name not in answers
        print(f"found    {name}" if name in answers else f"MISSING  {name}: no answer under it")
    return problems


def main() -> int:
    """Check one notebook against the originals in the folder beside this file."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebook", type=Path, help="your answers, saved")
    path, originals = parser.parse_args().notebook, Path(__file__).with_name("originals")
    handouts = {
        original.stem: {cell.labels[0]: cell for cell in read_cells(original.read_bytes())}
        for original in sorted(originals.glob("*.ipynb"))
    }
    if not handouts:
        sys.exit(f"{originals} is missing or empty. Run the check.py of a whole student edition.")
    try:
        cells = read_cells(path.read_bytes())
    except (OSError, *UNREADABLE) as error:
        sys.exit(f"Cannot read {path} as a notebook ({error}). Give the path of your .ipynb file.")
    if not (title := identify(cells, handouts)):
        sys.exit(f"{path} has no cell of any problem set. Give the notebook with your answers.")
    print(f"Checking {path} as {title}.")
    problems = check(cells, handouts[title])
    print(f"Problems to mend: {problems}." if problems else "Ready. Hidden tests try other inputs.")
    return int(problems > 0)


if __name__ == "__main__":
    sys.exit(main())
