"""A random study, in any layout, reads back the same or is refused with advice that works."""

from contextlib import suppress

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import fte
from tests.io.advice import offers, outcomes

START = pd.Timestamp("2024-01-29")
#: How a whole number of steps may be written, and the time that it then means.
SPELLINGS = [
    (lambda k: f"{k}", lambda k: k),
    (lambda k: f"{k / 4 - 2}", lambda k: k / 4 - 2),
    (lambda k: f"week_{k}", lambda k: k),
    (lambda k: f"{15 * k} min", lambda k: 15 * k),
    (lambda k: f"t{k - 30}", lambda k: k - 30),
    (lambda k: f"t{k / 2}".replace(".", "_"), lambda k: k / 2),
    (lambda k: f"{k // 2}:{k % 2 * 30:02}", lambda k: k / 2),
    (lambda k: f"{START + pd.Timedelta(hours=k)} UTC", lambda k: 19751 + k / 24),
    (lambda k: f"{START + pd.Timedelta(days=k):%d%b%Y}".upper(), lambda k: 19751 + k),
    (lambda k: f"{START + pd.Timedelta(days=k):%d/%m/%Y}", lambda k: 19751 + k),
    (lambda k: f"{START + pd.Timedelta(days=k):%b %d}", lambda k: 28 + k),
]
quick = settings(derandomize=True, database=None, deadline=None, max_examples=80)


@st.composite
def studies(draw):
    """A table, the options that its layout needs, and the grid and values that it holds."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    steps = sorted(draw(st.sets(st.integers(0, 29), min_size=3, max_size=8)))
    write, mean = draw(st.sampled_from(SPELLINGS))
    values = rng.normal(50, 9, (draw(st.integers(3, 6)), len(steps))).round(draw(st.integers(0, 2)))
    values = np.sort(values) if draw(st.booleans()) else values  # growth also rises, as time does
    ids = pd.Index([f"{k:03}" for k in range(len(values))], name="id")
    frame, options = pd.DataFrame(values, ids, [write(k) for k in steps]).reset_index(), {}
    layout = draw(st.sampled_from(["wide", "days", "columns", "long", "melted"]))
    if layout == "days":
        days = [frame.set_index("id").add(d).assign(day=d + 2).reset_index() for d in (-1, 1)]
        frame, options = pd.concat(days), {"average": "day"}
    elif layout == "columns":
        frame, options = frame.set_index("id").T.reset_index(), {"transpose": True}
    elif layout != "wide":
        time = draw(st.sampled_from(["time", "age", "when", "hr"]))
        frame = frame.melt("id", var_name=time, value_name=draw(st.sampled_from(["value", "bmi"])))
        if layout == "melted":
            frame = pd.concat([frame.assign(variable="b"), frame.assign(variable="a")])
            frame.iloc[: values.size, 2] += 1
            options = {"where": {"variable": "a"}}
    return frame, options, np.array([mean(k) for k in steps]), values


def readings(frame, depth=2, **options):
    """What the table reads as; or, if it is refused, what the advice leads to."""
    try:
        return [fte.read_curves(frame, id="id", **{"smooth": False} | options)]
    except fte.InputError as error:
        chains = [options | offer for offer in offers(error) if depth]
    return [end for chain in chains for end in readings(frame, depth - 1, **chain)]


def is_right(curves, grid, values):
    same_shape = curves.values.shape == values.shape
    return (
        same_shape and np.allclose(curves.grid, grid, rtol=0) and np.allclose(curves.values, values)
    )


@quick
@given(studies())
def test_a_study_reads_back_or_its_refusal_leads_there(study):
    frame, options, grid, values = study
    assert any(is_right(curves, grid, values) for curves in readings(frame, **options))
    with suppress(fte.InputError):
        assert is_right(fte.read_curves(frame, id="id", **options), grid, values)


@quick
@given(
    studies().filter(lambda study: "transpose" not in study[1]),
    st.sampled_from(["weight", "site", "Notes", "x1", "n", "row", "height_cm", "year_born"]),
    st.sampled_from(["noise", "rising", "words", "each subject", "constant", "empty"]),
    st.integers(0, 2),
)
def test_an_unrelated_column_never_changes_what_is_read(study, name, kind, place):
    frame, options, grid, values = study
    rng = np.random.default_rng(place)
    cells = {
        "noise": rng.normal(size=len(frame)).round(2),
        "rising": np.arange(len(frame)),
        "words": rng.choice(["ok", "late"], len(frame)),
        "each subject": frame.id.astype(int).to_numpy() * 7,
        "constant": 1,
        "empty": "",
    }[kind]
    frame = frame.copy()
    frame.insert(place, name, cells)
    with suppress(fte.InputError):
        assert is_right(fte.read_curves(frame, id="id", **options), grid, values)


@st.composite
def samples(draw):
    """A table of draws or histograms, and each subject's sorted sample."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    draws = rng.integers(0, draw(st.sampled_from([4, 30, 500])), (draw(st.integers(3, 6)), 12)) * 5
    value = draw(st.sampled_from(["value", "hr", "steps", "age"]))
    ids = pd.Index([f"{k:03}" for k in range(len(draws))], name="id")
    frame = pd.DataFrame({"id": ids.repeat(12), value: draws.ravel()})
    layout = draw(st.sampled_from(["long", "timed", "wide", "histogram", "wide histogram"]))
    if layout == "timed":
        frame.insert(1, draw(st.sampled_from(["time", "epoch"])), np.tile(np.arange(12), len(ids)))
    elif layout == "wide":
        frame = pd.DataFrame(draws, ids).add_prefix(f"{value}_").reset_index()
    elif layout == "histogram":
        frame = frame.value_counts().rename(draw(st.sampled_from(["n", "freq"]))).sort_index()
        frame = frame.reset_index()
    elif layout == "wide histogram":
        frame = pd.crosstab(frame.id, frame[value]).add_prefix("bin_").reset_index()
    if draw(st.booleans()):
        name, cells = draw(st.sampled_from([("site", "north"), ("row", range(len(frame)))]))
        frame[name] = cells
    return frame, np.sort(draws).tolist()


@quick
@given(samples())
def test_samples_read_back_or_their_refusal_leads_there(study):
    frame, truth = study
    ends = outcomes(fte.read_distributions, frame, id="id")
    found = [[sorted(sample) for sample in read.samples] for _, read in ends]
    assert truth in found
    assert found == [truth] or all(options != {"id": "id"} for options, _ in ends)
