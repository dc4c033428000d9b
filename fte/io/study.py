"""Join a table of treatments and a table of subjects by id."""

from collections.abc import Sequence
from math import isclose
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fte.checks import MOST_SUBJECTS, InputError, some
from fte.io.columns import Column
from fte.io.curves import curve_records, to_curves
from fte.io.options import Options
from fte.io.records import Records, unused_note
from fte.io.samples import sample_records
from fte.io.sources import Source, read_table
from fte.io.subjects import subject_variables
from fte.io.table import Table
from fte.parsing.ids import positions, unmatched
from fte.parsing.readings import ask
from fte.parsing.text import fold, label, number
from fte.study import Study
from fte.treatments import Curves, Distributions


def read_study(
    treatments: Source,
    subjects: Source,
    *,
    id: str,
    outcome: str,
    covariates: Sequence[str],
    categorical: Sequence[str] = (),
    distributions: bool = False,
    drop_incomplete: bool = False,
    time: str | None = None,
    value: str | None = None,
    smooth: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    survey_weights: str | None = None,
    clusters: str | None = None,
    strata: str | None = None,
    treatment_id: str | None = None,
    **options: Any,
) -> Study:
    """Read two tables and match their rows by id, in the order of ``subjects``.

    Parameters
    ----------
    treatments
        Curves or raw samples, wide or long: a file or a table, as for :func:`~fte.read_curves`.
    subjects
        A table with the outcome and covariates. It may repeat them on each of a subject's rows,
        so it may be ``treatments`` again.
    id
        The column of ids, in both tables.
    outcome, covariates
        Columns of ``subjects``. A covariate that holds words is categorical.
    categorical
        The covariates whose numbers are codes for categories.
    distributions
        Whether ``treatments`` holds raw samples rather than curves.
    drop_incomplete
        Whether to drop, and count, subjects who lack a treatment, a covariate or the outcome.
        By default they are refused.
    time, value, smooth, encoding, decimal, options
        As for :func:`~fte.read_curves` and :func:`~fte.read_distributions`.
    survey_weights, clusters, strata
        Columns of ``subjects`` that give a survey's design. Labels stay as typed.
    treatment_id
        The column of ids in ``treatments``, if it is not called ``id`` there.

    Returns
    -------
    ~fte.Study
        Its covariates are a DataFrame indexed by id. Printing it shows what was done.

    Examples
    --------
    >>> curves = pd.DataFrame({"id": ["b", "a"], "t0": [1, 2], "t5": [3, 4]})
    >>> people = pd.DataFrame({"id": ["a", "b"], "age": [30, 40], "y": [0.5, 0.7]})
    >>> read_study(curves, people, id="id", outcome="y", covariates=["age"]).treatment.values
    array([[2., 4.],
           [1., 3.]])
    """
    how = Options(
        time=time, value=value, smooth=smooth, encoding=encoding, decimal=decimal, **options
    )
    names, codes = ([x] if isinstance(x, str) else list(x) for x in (covariates, categorical))
    roles = {"survey_weights": survey_weights, "clusters": clusters, "strata": strata}
    design = {role: name for role, name in roles.items() if name is not None}
    people = read_table(subjects, id, how, outcome, labels=[*codes, clusters or id, strata or id])
    if (n := len(people.subjects.ids)) > MOST_SUBJECTS:
        raise InputError(
            f"{people.name} has {n:,} subjects; the limit is {MOST_SUBJECTS:,}. "
            "Use a random subset."
        )
    frame, notes = subject_variables(people, outcome, names, codes, design)
    table = read_table(treatments, id if treatment_id is None else treatment_id, how, outcome)
    _refuse_subjects_as_columns(table, people)
    taken = _copies(table, people, list(frame.columns))
    if distributions:
        records = sample_records(table, how, taken, drop_incomplete)
    else:
        records = curve_records(table, how, taken)
    if (table.name, table.names) != (people.name, people.names) and treatments is not subjects:
        notes += [*people.notes, *unused_note(people, {people[name] for name in frame})]

    keep = _complete(people, frame, table, records, distributions, drop_incomplete, notes)
    ids = people.subjects.ids[keep]
    frame = frame[keep].set_axis(pd.Index(ids, name=id))
    where = positions(records.ids, table.name)
    records = records.take([where[label(one)] for one in ids])
    treatment: Curves | Distributions
    if distributions:
        treatment = Distributions(records.values, ids=ids, notes=records.notes)
    else:
        treatment = to_curves(records, how)
    x = frame.iloc[:, 1 : 1 + len(names)]
    return Study(
        treatment=treatment,
        covariates=x,
        outcome=frame.iloc[:, 0].to_numpy(),
        ids=ids,
        covariate_names=tuple(x.columns),
        notes=(*treatment.notes, *notes),
        **{role: frame.iloc[:, k].to_numpy() for k, role in enumerate(design, 1 + len(names))},
    )


def _refuse_subjects_as_columns(table: Table, people: Table) -> None:
    ids = {*map(label, people.subjects.ids)}
    as_columns, as_rows = (
        len(ids & {*map(label, side)}) for side in (table.names, table.subjects.ids)
    )
    if as_columns > max(as_rows, len(table.names) / 2):
        raise ask(
            f"The ids of {people.name} are the columns of {table.name}, not its rows:",
            [({"transpose": True}, "each subject is a column, after the times")],
        )


def _copies(table: Table, people: Table, names: list[str]) -> list[Column]:
    """The columns of ``table`` that repeat one of the subjects' in both name and cells."""
    found, wanted = [], {fold(name): people[name] for name in names}
    for column in table.columns:
        if fold(column.name) in wanted and not column.varies:
            ours, theirs = _by_id(column), _by_id(wanted[fold(column.name)])
            same = [_alike(ours[one], theirs[one], table.mark) for one in ours.keys() & theirs]
            if sum(same) >= len(same) / 2:
                found.append(column)
    return found


def _by_id(column: Column) -> dict[str, Any]:
    cells = column.cells.iloc[[rows[0] for rows in column.subjects.rows]]
    return dict(zip(map(label, column.subjects.ids), cells, strict=True))


def _alike(a: Any, b: Any, mark: str | None) -> bool:
    x, y = number(a, mark or "."), number(b, mark or ".")
    return fold(a) == fold(b) or x is not None and y is not None and isclose(x, y, rel_tol=0.01)


def _complete(
    people: Table,
    frame: pd.DataFrame,
    table: Table,
    records: Records,
    draws: bool,
    drop: bool,
    notes: list[str],
) -> NDArray[np.bool_]:
    """Which subjects have everything. Refuse the others, or, if ``drop``, add them to the notes."""
    ids = people.subjects.ids
    order, where = positions(ids, people.name), positions(records.ids, table.name)
    observed = (t[y == y] for t, y in zip(records.times, records.values, strict=True))
    enough = [len(t) > 0 and (draws or np.ptp(t) > 0) for t in observed]
    sparse = [key for key in order if key in where and not enough[where[key]]]
    problems = [
        unmatched(order, where, (people.name, table.name)),
        f"The ids {some(sparse)} have too few values in {table.name}." if sparse else "",
        *(
            f"Column {name!r} of {people.name} is missing at ids {some(ids[missing])}."
            for name, column in frame.items()
            if (missing := column.isna().to_numpy()).any()
        ),
    ]
    keep = frame.notna().all(axis=1).to_numpy() & pd.Index(order).isin(where.keys() - sparse)
    if problem := " ".join(filter(None, problems)):
        if not keep.any():
            raise InputError(f"{problem} No subject is complete. Check the ids and the columns.")
        if not drop:
            raise InputError(f"{problem} Mend them, or leave them out with drop_incomplete=True.")
        total = len(order.keys() | where.keys())
        notes.append(f"Dropped {total - keep.sum()} of {total} subjects. {problem}")
    return keep
