"""A Sphinx extension: chapters run side by side, and a page is made again only if it is stale.

Left alone, Sphinx runs one chapter at a time, overlooks changes to the data and the package, and
forgets a page's warnings at the next build.
"""

import importlib
import json
from multiprocessing.pool import AsyncResult, ThreadPool
from pathlib import Path

import joblib
import nbformat
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

from course import ROOT, fingerprints
from course.chapters import ChapterError, Runner, is_run
from fte.runtime.files import atomic_path

_log = logging.getLogger(__name__)


class _Build:
    """The handlers of one build, in the order in which Sphinx calls them."""

    def __init__(self, app: Sphinx) -> None:
        self.root = Path(app.srcdir)
        self.record = Path(app.doctreedir, "fingerprints.json")  # of the last faultless build
        self.pages: dict[str, str] = {}
        self.chapters: dict[str, tuple[NotebookNode, Path, str]] = {}
        self.runs: dict[str, AsyncResult[bool]] = {}

    def stale_pages(self, app: Sphinx, env: BuildEnvironment, *changes: set[str]) -> list[str]:
        software = fingerprints.of_software(self.root)
        tools = fingerprints.of_files(ROOT, [*ROOT.glob("course/*.py"), ROOT / "requirements.txt"])
        tools += app.builder.name  # a build of another kind leaves this kind's pages as they were
        for name in env.found_docs:
            path, inputs = Path(env.doc2path(name)), software
            if path.suffix == ".ipynb" and is_run(notebook := _read(path)):
                inputs += fingerprints.of_chapter(self.root, path, notebook)
                self.chapters[name] = notebook, path.parent, inputs
            self.pages[name] = fingerprints.of_files(self.root, [path]) + inputs + tools
        built = json.loads(self.record.read_bytes()) if self.record.exists() else {}
        self.record.unlink(missing_ok=True)
        return [name for name, fingerprint in self.pages.items() if built.get(name) != fingerprint]

    def start_chapters(self, app: Sphinx, env: BuildEnvironment, names: list[str]) -> None:
        # Later chapters take longer, and with the short ones last no core waits at the end.
        chapters = sorted(self.chapters.keys() & names, reverse=True)
        names[:] = [name for name in names if name not in chapters] + chapters
        if not chapters:
            return
        # Matplotlib lists the fonts on first use. In a chapter, it would say so on stderr.
        importlib.import_module("matplotlib.font_manager")
        runner = Runner(Path(app.doctreedir).parent / ".chapters", app.config.nb_execution_timeout)
        # Each thread only waits for a kernel. Unlike an executor's, these end with Ctrl-C.
        self.pool = ThreadPool(min(joblib.cpu_count(), len(chapters)))
        for name in chapters:
            self.runs[name] = self.pool.apply_async(runner.fill, self.chapters[name])
        self.pool.close()

    def show_outputs(self, app: Sphinx, name: str, source: list[str]) -> None:
        if name not in self.runs:
            return
        while not self.runs[name].ready():
            self.runs[name].wait(1)  # on Windows, Ctrl-C cannot end a wait
        try:
            _log.info("%s: %s", name, "ran" if self.runs[name].get() else "outputs reused")
        except ChapterError as error:
            _log.error("The chapter failed. %s", error, location=name)
        notebook = self.chapters[name][0]
        notebook.metadata.setdefault("mystnb", {})["execution_mode"] = "off"
        source[0] = nbformat.writes(notebook)

    def finish(self, app: Sphinx, error: Exception | None) -> None:
        if error is None and not app._warncount:
            with atomic_path(self.record) as temporary:
                temporary.write_text(json.dumps(self.pages), encoding="utf-8")


def _read(path: Path) -> NotebookNode:
    try:
        return nbformat.read(path, as_version=4)
    except (ValueError, nbformat.ValidationError) as error:
        raise ChapterError(f"{path} is not a notebook ({error}). Mend it.") from None


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    build = _Build(app)
    app.connect("env-get-outdated", build.stale_pages)
    app.connect("env-before-read-docs", build.start_chapters)
    app.connect("source-read", build.show_outputs)
    app.connect("build-finished", build.finish, priority=900)  # after the other extensions
    return {"parallel_read_safe": False}  # a forked reader would not hear from the threads
