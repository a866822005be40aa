"""Other libraries take tables, readers and batches."""

import csv
import gc
import subprocess
import sys
from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import parparaw

CSV = (
    b"id,text,price,paid,day,at\n"
    b'9007199254740993,"two\nlines",1.5,true,2024-03-14,2024-03-14 08:30:00\n'
    b'2,"say ""hi""",-0.25,false,1969-12-31,1969-12-31 23:59:59.5\n'
)
ROWS = [
    (9007199254740993, "two\nlines", 1.5, True, date(2024, 3, 14), datetime(2024, 3, 14, 8, 30)),
    (2, 'say "hi"', -0.25, False, date(1969, 12, 31), datetime(1969, 12, 31, 23, 59, 59, 500_000)),
]

Consumer = Callable[[Any], list[tuple[Any, ...]]]
CONSUMERS: dict[str, Consumer] = {
    "pyarrow": lambda data: [tuple(row.values()) for row in pa.table(data).to_pylist()],
    "polars": lambda data: pl.DataFrame(data).rows(),
    "duckdb": lambda data: duckdb.execute("from data").fetchall(),
    "pandas": lambda data: list(pd.DataFrame.from_arrow(data).itertuples(index=False, name=None)),
}
each_library = pytest.mark.parametrize("consume", CONSUMERS.values(), ids=CONSUMERS)


@each_library
def test_a_table_can_be_taken_again_and_again(consume: Consumer) -> None:
    table = parparaw.read_csv(CSV)
    assert [consume(table), consume(table)] == [ROWS, ROWS]


@each_library
def test_a_reader_can_be_taken_once(consume: Consumer) -> None:
    reader = parparaw.open_csv(CSV)
    assert consume(reader) == ROWS
    with pytest.raises(Exception, match="read to its end"):
        consume(reader)


def many_batches() -> parparaw.Reader:
    return parparaw.open_csv(b"k\n" + b"1\n" * 1_000_000, partition_size="4KiB")


@each_library
def test_a_reader_that_a_library_has_partly_read_cannot_be_taken_again(consume: Consumer) -> None:
    reader = many_batches()
    assert pa.RecordBatchReader.from_stream(reader).read_next_batch().num_rows > 0
    with pytest.raises(Exception, match="partly read"):
        consume(reader)


@pytest.mark.parametrize("look", [lambda rows: rows.limit(2).fetchall(), repr], ids=["limit", "shown"])
def test_a_second_query_does_not_count_only_what_the_first_left(look: Callable[[Any], object]) -> None:
    reader = many_batches()
    with duckdb.connect() as database:
        database.register("reader", reader)
        assert "1" in str(look(database.sql("from reader")))
        with pytest.raises(Exception, match="partly read"):
            database.sql("select count(*) from reader").fetchall()


def test_of_two_streams_the_first_to_read_gets_every_row() -> None:
    reader = many_batches()
    idle, busy = pa.RecordBatchReader.from_stream(reader), pa.RecordBatchReader.from_stream(reader)
    rows = busy.read_next_batch().num_rows
    for _ in range(2):
        with pytest.raises(Exception, match="partly read"):
            idle.read_next_batch()
    assert rows + busy.read_all().num_rows == 1_000_000


@each_library
def test_a_batch_can_be_taken(consume: Consumer) -> None:
    [batch] = parparaw.open_csv(CSV)
    assert consume(batch) == ROWS


@each_library
def test_a_reader_of_many_batches_over_a_file_object(consume: Consumer, tmp_path: Path) -> None:
    rows = [(number, f"{number:x>300}") for number in range(20_000)]
    (tmp_path / "in.csv").write_text("k,v\n" + "".join(f"{k},{v}\n" for k, v in rows))
    with open(tmp_path / "in.csv", "rb") as file:
        assert consume(parparaw.open_csv(file, schema={"k": "int64", "v": "string"})) == rows


@each_library
def test_an_error_in_a_stream_reaches_the_consumer(consume: Consumer) -> None:
    reader = parparaw.open_csv(b"k\n" + b"1\n" * 100_000 + b"x\n", type={"k": int})
    with pytest.raises(BaseException, match="line 100002"):
        consume(reader)
    with pytest.raises(parparaw.DataError) as raised:
        next(reader)
    assert (raised.value.line, raised.value.column) == (100_002, "k")


@each_library
def test_an_empty_table(consume: Consumer) -> None:
    assert consume(parparaw.read_csv(b"a,b\n")) == []


def test_buffers_are_shared_and_outlive_the_table(datasets: Path) -> None:
    table = parparaw.read_csv(datasets / "reviews.csv")
    first, second = pa.table(table), pa.table(table)
    for name in ("stars", "text"):
        assert first[name].chunk(0).buffers()[-1].address == second[name].chunk(0).buffers()[-1].address
    del table, second
    gc.collect()
    first.validate(full=True)
    with open(datasets / "reviews.csv", newline="", encoding="utf-8") as file:
        assert first["text"].to_pylist() == [row["text"] for row in csv.DictReader(file)]


def test_schemas_and_record_batches() -> None:
    expected = pa.table(parparaw.read_csv(CSV))
    reader = parparaw.open_csv(CSV)
    assert pa.schema(reader) == pa.schema(parparaw.read_csv(CSV)) == expected.schema
    assert [pa.record_batch(batch) for batch in reader] == expected.to_batches()


def test_a_name_that_a_c_string_cannot_hold_is_refused() -> None:
    table = parparaw.read_csv(b"a\n1\n", names=["a\0b"])
    with pytest.raises(ValueError, match="holds a NUL"):
        pa.table(table)


def test_the_package_imports_no_other_library() -> None:
    program = "import sys, parparaw; parparaw.read_csv(b'a\\n1\\n'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {"parparaw", "pyarrow", "numpy", "pandas", "dask"} & set(modules) == {"parparaw"}
