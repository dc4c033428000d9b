"""The flags that name and read a study's two tables, for every command that takes them."""

import ast
import re
import shlex
import sys
import warnings
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from fte.checks import InputError
from fte.io import read_curves, read_distributions, read_study
from fte.io.options import Options
from fte.runtime.files import require_writable
from fte.study import Study
from fte.treatments import Curves, Treatment

_TREATMENTS = [option.name for option in fields(Options)]
_STUDY = ["id", "outcome", "covariates", "categorical", "distributions", "drop_incomplete"]
_STUDY += ["treatment_id", "survey_weights", "clusters", "strata"]

_TEXT = r"""'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*\""""
_KEYWORD = re.compile(
    rf"(?<![\w'])({'|'.join([*_TREATMENTS, *_STUDY, 'lone_units'])})="
    rf"(True|{_TEXT}|\[(?:(?:{_TEXT})(?:, )?)+\]|\{{(?:(?:{_TEXT}): (?:{_TEXT})(?:, )?)+\}})"
    r"(,(?= \w+=))?"
)


def add_arguments(parser: ArgumentParser, design: bool = False) -> None:
    """Declare the tables and how to read them; with ``design``, a survey's columns too."""
    add = parser.add_argument
    add("curves", metavar="CURVES", help="a table, wide or long; FILE#SHEET picks a sheet")
    add("subjects", metavar="SUBJECTS", help="the outcome and covariates; may be CURVES again")
    add("--id", required=True, metavar="COLUMN", help="the column of ids; '' for R's row names")
    add("--outcome", required=True, metavar="COLUMN")
    add("--covariates", required=True, nargs="+", action="extend", metavar="COLUMN")
    if design:
        add("--survey-weights", metavar="COLUMN", help="each subject's sampling weight")
        add("--clusters", metavar="COLUMN", help="labels of the clusters that were sampled")
        add("--strata", metavar="COLUMN", help="labels of the strata")

    add = parser.add_argument_group("reading").add_argument
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add("--categorical", **several, metavar="COLUMN", help="covariates that are codes")
    add("--distributions", action="store_true", help="CURVES holds raw samples, not curves")
    add("--drop-incomplete", action="store_true", help="drop and count subjects with missing data")
    add("--treatment-id", metavar="COLUMN", help="the ids in CURVES, if they have another name")
    add("--time", metavar="COLUMN", help="the times of a long table")
    add("--value", metavar="COLUMN", help="the values of a long table, or a wide one's series")
    add("--count", metavar="COLUMN", help="the counts of a histogram; '' if there are none")
    add("--where", **several, type=_pair, metavar="COLUMN=LABEL", help="keep only these rows")
    add("--average", nargs="*", action="extend", metavar="COLUMN", help="over days, say")
    add("--join", metavar="COLUMN", help="lay days end to end, or pool their draws")
    add("--align", choices=["start", "day", "calendar"], help="for subjects with their own dates")
    add("--time-format", metavar="FORMAT", help="for ambiguous times: clock, number, %%d/%%m/%%Y")
    add("--grid", nargs="+", metavar="TIME", help="the times at which to give the curves")
    add("--smooth", action=BooleanOptionalAction, help="default: keep readings, and fill gaps")
    add("--transpose", action="store_true", help="each subject is a column of CURVES")
    add("--missing", **several, metavar="WORD", help="further words for a missing value")
    add("--encoding", metavar="NAME", help="of text that is not UTF-8 or UTF-16, such as cp1251")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")


def read(options: Namespace) -> Study:
    """Read the study, and say on standard error how it was read."""
    given = {k: v for k, v in vars(options).items() if k in _STUDY}
    with _reporting():
        study = read_study(options.curves, options.subjects, **given, **_how(options))
    _say(study.notes)
    return study


def read_more(path: str, options: Namespace, like: Treatment) -> Treatment:
    """Read a further file that is laid out as CURVES is, on to the grid of ``like``."""
    id = options.id if options.treatment_id is None else options.treatment_id
    how = _how(options)
    with _reporting():
        more: Treatment
        if isinstance(like, Curves):
            how["grid"] = like.grid
            more = read_curves(path, id=id, **how)
        else:
            more = read_distributions(path, id=id, drop_incomplete=options.drop_incomplete, **how)
    _say(more.notes)
    return more


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | None]) -> None:
    """Refuse files that cannot be written, or that would overwrite an input or each other."""
    sources = list(filter(None, inputs))
    used = {Path(path).resolve() for text in sources for path in (text, text.rpartition("#")[0])}
    for path in filter(None, outputs):
        require_writable(path)
        if any(
            path.resolve() == p or (path.exists() and p.exists() and path.samefile(p)) for p in used
        ):
            raise InputError(f"{path} is an input, or named twice. Choose another file to write.")
        used.add(path.resolve())


def for_terminal(message: object) -> str:
    """Name flags in place of keywords, and show any control characters in the user's text.

    >>> for_terminal("Use time='t (s)', where={'arm': 'b'} or smooth=True.")
    "Use --time 't (s)' --where arm=b or --smooth."
    """
    text = _KEYWORD.sub(_as_flag, str(message))
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def _how(options: Namespace) -> dict[str, Any]:
    """The flags for the table of treatments, as the readers' keywords."""
    how = {name: getattr(options, name) for name in _TREATMENTS}
    return how | {"where": dict(options.where), "average": options.average or options.average == []}


def _pair(text: str) -> tuple[str, str]:
    column, equals, level = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"write COLUMN=LABEL, not {text!r}")
    return column, level


def _as_flag(keyword: re.Match[str]) -> str:
    flag = f"--{keyword[1].replace('_', '-')}"
    try:
        given = ast.literal_eval(keyword[2])
    except (SyntaxError, ValueError):  # the user's own text, which only looks like a keyword
        return keyword[0]
    if given is True:
        return flag
    if isinstance(given, dict):
        given = [f"{name}={level}" for name, level in given.items()]
    words = [given] if isinstance(given, str) else given
    return " ".join(f"{flag}{'=' if w.startswith('-') else ' '}{shlex.quote(w)}" for w in words)


@contextmanager
def _reporting() -> Iterator[None]:
    """Reword a reader's warnings for the terminal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", ".*smooth=True")  # the notes say it too
        yield
    _say(dict.fromkeys(f"warning: {warning.message}" for warning in caught))


def _say(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"fte: {for_terminal(note)}", file=sys.stderr)
