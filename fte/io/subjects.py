"""The outcome, the covariates and a survey's design, with one row for each subject."""

from typing import Any

import numpy as np
import pandas as pd

from fte.checks import InputError, some
from fte.io.columns import Column, distinct
from fte.io.table import Table
from fte.parsing.text import label, number


def subject_variables(
    people: Table,
    outcome: str,
    covariates: list[str],
    categorical: list[str],
    design: dict[str, str],
) -> tuple[pd.DataFrame, list[str]]:
    """The outcome, the covariates and the design's columns, in that order; and notes."""
    y, *xs = chosen = [people[name] for name in (outcome, *covariates)]
    if not xs or len(set(chosen)) < len(chosen):
        raise InputError(
            f"Name one covariate or more, each once, and not the outcome {outcome!r}; got "
            f"{covariates}."
        )
    codes = [people[name] for name in categorical]
    if strays := [repr(column.name) for column in codes if column not in xs]:
        raise InputError(f"Add the categorical columns {some(strays)} to the covariates too.")
    columns, notes = [_for_each_subject(y, y.numbers())], []
    for x in xs:
        if x.holds_numbers and x not in codes and x.cells.dtype != "category":
            advice = f" For categories, use categorical={[*categorical, x.name]}."
            columns.append(_for_each_subject(x, x.numbers(advice)))
            continue
        columns.append(_for_each_subject(x, _labels(x)))
        levels = columns[-1].cat.categories
        notes.append(f"Read {x.name!r} as the categories {some(map(repr, levels), 12)}.")
        if doubtful := [level for level in levels if str(number(level)) == "nan"]:
            notes.append(
                f"If {some(doubtful)} in {x.name!r} means missing, use missing={doubtful}."
            )
    for role, name in design.items():
        column = people[name]
        cells = column.numbers() if role == "survey_weights" else _labels(column)
        columns.append(_for_each_subject(column, cells))
        if role == "survey_weights" and (cells < 0).any():
            who = people.subjects.who(cells < 0)
            raise InputError(f"{column} is negative at ids {who}. Correct it.")
    if people.rows_each > 1:
        notes.append(f"Took each subject's outcome and covariates once from {people.name}.")
    return pd.concat(columns, axis=1), notes


def _labels(column: Column) -> pd.Categorical:
    """A column as typed. Among codes, NA is a missing value; among words it may be one of them."""
    codes, cells = distinct(column.cells)
    labels = [None if column.holds_numbers and str(number(c)) == "nan" else label(c) for c in cells]
    return pd.Categorical(np.array([*labels, None], dtype=object)[codes])


def _for_each_subject(column: Column, cells: Any) -> pd.Series:
    """The one value that a subject's rows hold, blanks aside."""
    by_subject = pd.Series(cells, name=column.name).groupby(column.subjects.of_row)
    if (several := by_subject.nunique().to_numpy() > 1).any():
        raise InputError(
            f"Duplicate ids in {column.source} have different values of {column.name!r}: "
            f"{some(column.subjects.ids[several])}. An outcome or covariate needs one value for "
            "each subject. Put it, at baseline say, in a second table with a row for each."
        )
    return by_subject.first()
