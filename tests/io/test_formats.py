"""Binary files: those that pandas reads give the numbers that were saved, and others are named."""

import bz2
import gzip
import io
import pickle
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fte
from fte.io import cells

WIDE = pd.DataFrame({"id": ["a", "b", "c"], "t1": [0, 1.5, -2], "t2": [100, 0, 0.25]})


def transport(frame):
    """A SAS transport file (version 5) with 8 bytes for each cell."""

    def card(kind, rest="0" * 30):
        return f"HEADER RECORD*******{kind:<8}HEADER RECORD!!!!!!!{rest}  ".encode()

    def ibm(x):
        power = int(np.floor(np.log2(abs(x)) / 4)) + 1 if x else -64
        first = 64 + power + 128 * (x < 0)
        return bytes([first]) + int(abs(x) * 16.0 ** (14 - power)).to_bytes(7)

    def filled(data):
        return data + b" " * (-len(data) % 80)

    day = "01JAN20:00:00:00"
    data = card("LIBRARY") + f"{'SAS     SAS     SASLIB  9.4':<64}{day}{day:<80}".encode()
    data += card("MEMBER", "000000000000000001600000000140") + card("DSCRPTR")
    data += f"{'SAS     T       SASDATA 9.4':<64}{day}{day:<80}".encode()
    data += card("NAMESTR", f"{frame.shape[1]:010}" + "0" * 20)
    described = (
        struct.pack(
            ">4h8s68xl52x", 1 + (column.dtype != float), 0, 8, k, f"{name:<8}".encode(), 8 * k
        )
        for k, (name, column) in enumerate(frame.items())
    )
    body = (f"{c:<8}".encode() if isinstance(c, str) else ibm(c) for c in frame.to_numpy().ravel())
    return data + filled(b"".join(described)) + card("OBS") + filled(b"".join(body))


def written(method, frame, **options):
    getattr(frame, method)(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def zipped(name):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name, "id,1,2")
    return buffer.getvalue()


READ = {
    "stata 114": lambda: written("to_stata", WIDE, write_index=False),
    "stata 118": lambda: written("to_stata", WIDE, write_index=False, version=118),
    "parquet": lambda: written("to_parquet", WIDE.set_index("id")),
    "sas": lambda: transport(WIDE),
    "sas with blank cells": lambda: transport(WIDE.assign(remark="")),
    "gzipped sas": lambda: gzip.compress(transport(WIDE)),
}


@pytest.mark.parametrize("kind", READ)
def test_read_by_content_and_refused_when_cut_short(tmp_path, kind):
    (path := tmp_path / "data").write_bytes(READ[kind]())
    curves = fte.read_curves(path, id="id")
    assert list(curves.ids) == list(WIDE.id) and np.array_equal(curves.values, WIDE[["t1", "t2"]])
    path.write_bytes(READ[kind]()[:-90])
    with pytest.raises(fte.InputError, match="again"):
        fte.read_curves(path, id="id")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (lambda: written("to_feather", WIDE), "Feather"),
        (lambda: gzip.compress(b"X\n\0\0\0\3"), "R data"),
        (lambda: b"$FL2@(#) SPSS DATA FILE", "SPSS"),
        (lambda: pickle.dumps(WIDE), "pickle"),
        (lambda: bz2.compress(b"id,1,2"), "bzip2"),
        (lambda: zipped("inner.csv"), "zip archive of inner.csv"),
        (lambda: np.arange(99.0).tobytes(), "binary file"),
    ],
)
def test_other_binary_files_are_named(tmp_path, content, name):
    (path := tmp_path / "data.csv").write_bytes(content())
    with pytest.raises(fte.InputError, match=name):
        fte.read_curves(path, id="id")


def test_a_gzipped_file_is_limited_by_its_size_unzipped(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "MOST_BYTES", 1000)
    (path := tmp_path / "data.csv.gz").write_bytes(gzip.compress(b"1," * 1000))
    with pytest.raises(fte.InputError, match="unzipped, is too large"):
        fte.read_curves(path, id="id")


@pytest.mark.parametrize("far", [None, " ", "remark"])
def test_cells_in_the_last_column_of_a_sheet_do_not_count_as_a_wide_table(tmp_path, far):
    book = openpyxl.Workbook()
    for line, row in enumerate([list(WIDE), *WIDE.to_numpy().tolist()], 1):
        book.active.append(row)
        book.active.cell(line, 16384, far).number_format = "0.0"
    book.save(path := tmp_path / "far.xlsx")
    assert max(len(row) for _, row in cells.sheets(path.read_bytes(), "")["Sheet"]) <= 4
    assert np.array_equal(fte.read_curves(path, id="id").values, WIDE[["t1", "t2"]])


def test_whole_numbers_that_sas_keeps_as_floats_are_whole_ids(tmp_path):
    (path := tmp_path / "data.xpt").write_bytes(transport(WIDE.assign(id=[7.0, 8.0, 31127.0])))
    assert list(map(str, fte.read_curves(path, id="id").ids)) == ["7", "8", "31127"]
