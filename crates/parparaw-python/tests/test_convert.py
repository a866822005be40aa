"""`convert`, `inspect`, schemas, and Parquet that other libraries read."""

import io
import os
import random
import subprocess
import sys
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import duckdb
import fastparquet
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import parparaw


def varied(rows: int) -> bytes:
    """Values that repeat and values that do not, far apart and with nulls."""
    draw = random.Random(1)
    lines = ["id,wide,few,real,flag,day,at,zoned,word,text"]
    for row in range(rows):
        at = datetime(2031, 3, 14, tzinfo=UTC) + timedelta(microseconds=draw.randrange(10**15))
        values = [row, draw.randrange(-(2**62), 2**62), draw.randrange(5), draw.random(), row % 3 == 0]
        texts = [at.date(), at.replace(tzinfo=None), at, draw.choice("abc"), f"é{draw.random()}"]
        lines.append(",".join("" if draw.random() < 0.05 else str(value) for value in [*values, *texts]))
    return "\n".join(lines).encode()


@pytest.mark.parametrize("row_group_size", [None, "200kB"])
def test_four_libraries_read_default_parquet_alike(tmp_path: Path, row_group_size: str | None) -> None:
    text, path = varied(20_000), tmp_path / "t.parquet"
    report = parparaw.convert(text, path, row_group_size=row_group_size)
    assert (report.stats["records"], report.notes) == (20_000, [])
    assert (pq.read_metadata(path).num_row_groups > 1) == bool(row_group_size)
    expected = pa.table(parparaw.read_csv(text))
    with path.open("rb") as file:
        by_fastparquet = pa.Table.from_pandas(fastparquet.ParquetFile(file).to_pandas())
    by_duckdb = pa.table(duckdb.read_parquet(str(path)))
    for table in [pq.read_table(path), pl.read_parquet(path).to_arrow(), by_duckdb, by_fastparquet]:
        assert table.cast(expected.schema).equals(expected)


def test_convert_takes_the_outputs_options(tmp_path: Path) -> None:
    path = tmp_path / "t"
    with pytest.warns(parparaw.Note, match="--delimiter"):
        parparaw.convert(b"k;v\n1;2\n", path, to="parquet", compression="zstd", parquet_encodings="compact")
    column = pq.read_metadata(path).row_group(0).column(0)
    assert column.compression == "ZSTD" and "DELTA_BINARY_PACKED" in column.encodings
    with pytest.raises(parparaw.DataError):
        parparaw.convert(io.BytesIO(b"k\nx\n"), path, to="arrow", type={"k": int}, header=True)
    with pytest.raises(parparaw.OptionError, match="row_group_size"):
        parparaw.convert(b"k\n1\n", path, row_group_size="big")
    assert (pq.read_table(path).to_pydict(), os.listdir(tmp_path)) == ({"k": [1], "v": [2]}, ["t"])


def test_inspect() -> None:
    found = parparaw.inspect(b"k;v\n1;x\n2;y\n")
    assert (found.format, found.delimiter, found.header, found.error) == ("csv", ";", True, None)
    assert found.schema == pa.schema({"k": pa.int64(), "v": pa.string()}) and "--delimiter" in found.notes[0]
    assert pa.record_batch(found.rows).to_pydict() == {"k": [1, 2], "v": ["x", "y"]}
    error = parparaw.inspect(b"k,v\n1,2\n3\n4,5\n").error
    assert isinstance(error, parparaw.DataError) and error.line == 3


def test_folders_and_archives(tmp_path: Path) -> None:
    (tmp_path / "n=1").mkdir()
    with zipfile.ZipFile(tmp_path / "n=1/a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in [("b.csv", "k\n2\n"), ("a.csv", "k\n1\n")]:
            with archive.open(name, "w", force_zip64=True) as member:
                member.write(text.encode())
    for source in [tmp_path, tmp_path / "**/*.zip"]:
        assert pa.table(parparaw.read_csv(source)).to_pydict() == {"k": [1, 2], "n": [1, 1]}
    parparaw.convert(tmp_path, tmp_path / "_all.parquet")
    assert pq.ParquetFile(tmp_path / "_all.parquet").read().to_pydict() == {"k": [1, 2], "n": [1, 1]}
    with (tmp_path / "n=1/a.zip").open("rb") as file:
        assert pa.table(parparaw.open_csv(file)).to_pydict() == {"k": [1, 2]}


FRAME = pd.DataFrame({"t": ["a"], "n": pd.array([1], dtype="int8")})


@pytest.mark.parametrize(
    "schema",
    [
        pl.Schema({"t": pl.String, "n": pl.Int8}),
        {"t": pl.String, "n": pl.Int8()},
        {"t": pl.Categorical, "n": "int8"},
        pa.Schema.from_pandas(FRAME),
        FRAME.dtypes,
        FRAME.astype({"t": object, "n": "Int8"}).dtypes,
        FRAME.astype({"t": "category", "n": "int8[pyarrow]"}).dtypes,
    ],
)
def test_other_libraries_schemas(schema: Any) -> None:
    table = parparaw.read_csv(b"t,n\n12,3\n", schema=schema)
    assert table.schema == pa.schema({"t": pa.string(), "n": pa.int8()})


def test_a_schema_from_a_file(tmp_path: Path) -> None:
    pl.DataFrame({"t": ["a"]}).write_parquet(tmp_path / "t.parquet")
    table = parparaw.read_csv(b"t\n12\n", schema=tmp_path / "t.parquet")
    assert pa.table(table).to_pydict() == {"t": ["12"]}


def test_a_notebook_shows_the_first_rows() -> None:
    rows = "".join(f"{row},<i>{'x' * 100},2031-03-14T08:00:00Z\n" for row in range(500, 600))
    html = parparaw.read_csv(f"k,<b>,at\n{rows}".encode())._repr_html_()
    assert "<td>509</td>" in html and "510" not in html and "100 rows" in html and "T08:00:00Z" in html
    assert "<i>" not in html and "<b>" not in html and "x" * 100 not in html


FORK = """
import gc, os, signal, parparaw
reader = parparaw.open_csv(b"k\\n" + b"1\\n" * 3_000_000, type={"k": int}, partition_size="64KiB")
rows = len(next(reader))
if os.fork() == 0:
    signal.alarm(30)
    for use in (next, parparaw.Reader.__arrow_c_stream__):
        try:
            use(reader)
        except RuntimeError as error:
            print("fork" in str(error), flush=True)
    reader.close()
    del reader
    gc.collect()
    os._exit(0)
print(os.wait()[1], rows + sum(map(len, reader)))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_an_inherited_reader_raises_and_the_parents_goes_on() -> None:
    printed = subprocess.run([sys.executable, "-c", FORK], capture_output=True, check=True, text=True).stdout
    assert printed.split() == ["True", "True", "0", "3000000"]
