"""Runs one peer for `cargo xtask bench` and prints its seconds, or checks parparaw's output against them.

Each peer gets the schema, the dialect and the settings that were found fastest for it. Imports, the
connection and a first run on a few records come before the clock starts.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Job:
    task: str
    input: Path
    output: Path
    threads: int
    columns: dict[str, str]
    line_breaks: bool


Work = Callable[[Job], Any]


def read_with_pyarrow(job: Job) -> Any:
    import pyarrow as pa
    from pyarrow import csv

    aliases = {"date": "date32", "timestamp": "timestamp[us]"}
    types = {name: pa.type_for_alias(aliases.get(word, word)) for name, word in job.columns.items()}
    return csv.read_csv(
        job.input,
        csv.ReadOptions(use_threads=job.threads > 1),
        csv.ParseOptions(newlines_in_values=job.line_breaks),
        csv.ConvertOptions(column_types=types, null_values=[""], strings_can_be_null=True),
    )


def write_arrow(path: Path, batches: Any) -> None:
    import pyarrow as pa

    with pa.ipc.new_file(str(path), batches.schema) as writer:
        for batch in batches:
            writer.write_batch(batch)


def start_pyarrow(threads: int) -> Work:
    import pyarrow as pa

    pa.set_cpu_count(threads)

    def work(job: Job) -> Any:
        # The streaming reader converts on one thread, so reading the whole table first is faster.
        table = read_with_pyarrow(job)
        if job.task == "arrow":
            write_arrow(job.output, table.to_reader())
        return table

    return work


def start_polars(threads: int) -> Work:
    os.environ["POLARS_MAX_THREADS"] = str(threads)
    import polars as pl

    types: dict[str, Any] = {"int64": pl.Int64, "float64": pl.Float64, "bool": pl.Boolean}
    patterns: dict[str, tuple[Any, str]] = {
        "date": (pl.Date, "%Y-%m-%d"),
        "timestamp": (pl.Datetime("us"), "%Y-%m-%d %H:%M:%S"),
    }

    def work(job: Job) -> Any:
        # Reading timestamps as text and parsing them by pattern is several times faster than declaring them.
        schema = {name: types.get(word, pl.String) for name, word in job.columns.items()}
        frame = pl.scan_csv(job.input, schema=schema).with_columns(
            pl.col(name).str.strptime(*patterns[word], cache=False)
            for name, word in job.columns.items()
            if word in patterns
        )
        if job.task == "arrow":
            return frame.sink_ipc(job.output, compression="uncompressed")
        if job.task == "parquet":
            return frame.sink_parquet(job.output, compression="snappy")
        return frame.collect(engine="streaming")

    return work


def literal(path: Path) -> str:
    return "'" + str(path).replace("'", "''") + "'"


def start_duckdb(threads: int) -> Work:
    import duckdb

    connection = duckdb.connect(config={"threads": threads})
    connection.execute("set enable_progress_bar = false")

    def work(job: Job) -> Any:
        columns = {name: word.replace("float64", "double") for name, word in job.columns.items()}
        dialect = """auto_detect = false, header = true, delim = ',', quote = '"', escape = '"'"""
        query = f"from read_csv({literal(job.input)}, {dialect}, columns = {columns})"
        if job.task == "arrow":
            return write_arrow(job.output, connection.sql(query).to_arrow_reader(122_880))
        if job.task == "parquet":
            options = "format parquet, compression snappy"
            return connection.execute(f"copy ({query}) to {literal(job.output)} ({options})")
        return connection.sql(query).to_arrow_table()

    return work


PEERS = {"pyarrow": start_pyarrow, "polars": start_polars, "duckdb": start_duckdb}


def measure(peer: str, job: Job) -> float:
    work = PEERS[peer](job.threads)
    warm_up = replace(job, input=job.output.with_name("warm-up.csv"))
    with job.input.open("rb") as whole:
        start = whole.readline() + whole.readline()
        while start.count(b'"') % 2:
            start += whole.readline()
    warm_up.input.write_bytes(start)
    work(warm_up)
    job.output.unlink(missing_ok=True)

    print("ready", flush=True)
    sys.stdin.read()
    began = time.perf_counter()
    _kept_until_the_clock_stops = work(job)
    return time.perf_counter() - began


def check(job: Job) -> None:
    """Exits unless each reader finds in our output the types and values that pyarrow finds in the input."""
    import duckdb
    import polars as pl
    import pyarrow as pa
    from pyarrow import parquet

    expected = read_with_pyarrow(job)
    readers: dict[str, Callable[[], Any]] = {"pyarrow": lambda: pa.ipc.open_file(str(job.output)).read_all()}
    if job.task == "parquet":
        readers = {
            "pyarrow": lambda: parquet.read_table(job.output),
            "Polars": lambda: pl.read_parquet(job.output).to_arrow(),
            "DuckDB": lambda: duckdb.read_parquet(str(job.output)).to_arrow_table(),
        }
    for name, read in readers.items():
        table = read()
        types = [pa.string() if kind == pa.large_string() else kind for kind in table.schema.types]
        if types != expected.schema.types or not table.cast(expected.schema).equals(expected):
            sys.exit(f"{name} finds other types or values in our {job.task} file than are in {job.input}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=[*PEERS, "check"])
    parser.add_argument("task", choices=["memory", "arrow", "parquet"])
    parser.add_argument("input", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("threads", type=int)
    parser.add_argument("columns", nargs="+", metavar="NAME=TYPE")
    parser.add_argument("--line-breaks", action="store_true", help="some values hold line breaks")
    args = parser.parse_args()
    columns = dict(column.split("=") for column in args.columns)
    job = Job(args.task, args.input, args.output, args.threads, columns, args.line_breaks)
    if args.peer == "check":
        check(job)
    else:
        print(measure(args.peer, job))


if __name__ == "__main__":
    main()
