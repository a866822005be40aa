"""Runs one peer for `cargo xtask bench`, and prints its seconds and the shape of its table as JSON.

Each peer gets the schema, the dialect and the patterns. Where its fastest settings depend on the input or
the machine, it has several ways to do a job, and the benchmark tries each. Imports, the connection, listing
the files and a first run on a few records come before the clock starts.
"""

import argparse
import gzip
import json
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from job import Job, parse, shape

Work = Callable[[Job], Any]


def write_arrow(path: Path, batches: Any) -> None:
    import pyarrow as pa

    with pa.ipc.new_file(str(path), batches.schema) as writer:
        for batch in batches:
            writer.write_batch(batch)


def pyarrow_ways(job: Job) -> list[Work]:
    import pyarrow as pa
    from pyarrow import compute, csv, dataset

    pa.set_cpu_count(job.threads)
    # The reader knows only ISO dates. Others repeat, so each distinct one is parsed once.
    dates = [] if job.is_iso else [name for name, word in job.columns.items() if word == "date"]
    aliases = {"date": "date32", "timestamp": "timestamp[us]"}
    types = {name: pa.type_for_alias(aliases.get(word, word)) for name, word in job.columns.items()}
    types |= {name: pa.dictionary(pa.int32(), pa.string()) for name in dates}
    parsing = csv.ParseOptions(delimiter=job.delimiter, newlines_in_values=job.line_breaks)
    converting = csv.ConvertOptions(
        column_types=types,
        null_values=[job.null],
        strings_can_be_null=not job.null,
        decimal_point=job.decimal,
        timestamp_parsers=None if job.is_iso else [job.patterns["timestamp"]],
    )

    def read(file: str, use_threads: bool, block_size: int = 1 << 20) -> Any:
        encoding = "latin-1" if job.latin else "utf8"
        reading = csv.ReadOptions(use_threads=use_threads, block_size=block_size, encoding=encoding)
        table = csv.read_csv(file, reading, parsing, converting)
        for name in dates:
            texts = table[name].unify_dictionaries()
            days = compute.strptime(texts.chunk(0).dictionary, job.patterns["date"], "s").cast(pa.date32())
            column = pa.chunked_array([days.take(chunk.indices) for chunk in texts.chunks])
            table = table.set_column(table.column_names.index(name), name, column)
        return table

    def one_file(job: Job, block_size: int) -> Any:
        # The streaming reader converts on one thread, so reading the whole table first is faster.
        table = read(job.files[0], job.threads > 1, block_size)
        if job.task == "arrow":
            write_arrow(job.output, table.to_reader())
        return table

    def by_pool(job: Job) -> Any:
        with ThreadPoolExecutor(job.threads) as pool:
            return pa.concat_tables(pool.map(partial(read, use_threads=False), job.files))

    def by_dataset(job: Job) -> Any:
        layout = dataset.CsvFileFormat(parse_options=parsing, convert_options=converting)
        return dataset.dataset(job.files, pa.schema(types), layout).to_table(use_threads=job.threads > 1)

    if len(job.files) > 1:
        return [by_pool, by_dataset]
    # Each block costs something for each column.
    return [partial(one_file, block_size=size << 20) for size in ([16, 4, 1] if job.is_wide else [1])]


def polars_ways(job: Job) -> list[Work]:
    os.environ["POLARS_MAX_THREADS"] = str(job.threads)
    import polars as pl

    types: dict[str, Any] = {"int64": pl.Int64, "float64": pl.Float64, "bool": pl.Boolean}
    moments: dict[str, Any] = {"date": pl.Date, "timestamp": pl.Datetime("us")}
    # Reading timestamps as text and parsing them by pattern is several times faster than declaring them.
    schema = {name: types.get(word, pl.String) for name, word in job.columns.items()}
    # A spelling of null that is given for the whole file would hold in text columns too.
    nulls = {name: job.null for name, word in job.columns.items() if word != "string"} if job.null else None

    def work(job: Job, engine: Any = "streaming", caches_dates: bool = False) -> Any:
        # Polars scans only UTF-8.
        source: Any = Path(job.files[0]).read_bytes().decode("latin-1").encode() if job.latin else job.files
        frame = pl.scan_csv(
            source,
            schema=schema,
            separator=job.delimiter,
            decimal_comma=job.decimal == ",",
            null_values=nulls,
            glob=False,
        ).with_columns(
            pl.col(name).str.strptime(
                moments[word], job.patterns[word], cache=caches_dates and word == "date"
            )
            for name, word in job.columns.items()
            if word in moments
        )
        if job.task == "arrow":
            return frame.sink_ipc(job.output, compression="uncompressed")
        if job.task == "parquet":
            return frame.sink_parquet(job.output, compression="snappy")
        return frame.collect(engine=engine)

    ways: list[Work] = [work]
    if not job.is_iso:
        ways.append(partial(work, caches_dates=True))
    if len(job.files) > 1 or job.is_gzip or job.is_wide or not job.is_iso:
        ways.append(partial(work, engine="in-memory", caches_dates=not job.is_iso))
    return ways


def literal(text: Path | str) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def duckdb_ways(job: Job) -> list[Work]:
    import duckdb

    connection = duckdb.connect(config={"threads": job.threads})
    connection.execute("set enable_progress_bar = false")
    texts = {"delim": job.delimiter, "quote": '"', "escape": '"', "decimal_separator": job.decimal}
    if job.latin:
        texts["encoding"] = "latin-1"
    if not job.is_iso:
        texts |= {"dateformat": job.patterns["date"], "timestampformat": job.patterns["timestamp"]}
    settings = [
        "auto_detect = false",
        "header = true",
        *(f"{key} = {literal(text)}" for key, text in texts.items()),
    ]
    columns = {name: word.replace("float64", "double") for name, word in job.columns.items()}
    settings.append(f"columns = {columns}")
    if job.null:
        labels = [name for name, word in job.columns.items() if word == "string"]
        settings += [f"nullstr = {literal(job.null)}", f"force_not_null = {labels}"]

    def work(job: Job, batch_rows: int = 1_000_000, more: str = "") -> Any:
        query = f"from read_csv([{', '.join(map(literal, job.files))}], {', '.join(settings)}{more})"
        if job.task == "arrow":
            return write_arrow(job.output, connection.sql(query).to_arrow_reader(122_880))
        if job.task == "parquet":
            options = "format parquet, compression snappy"
            return connection.execute(f"copy ({query}) to {literal(job.output)} ({options})")
        return connection.sql(query).to_arrow_table(batch_rows)

    if len(job.files) > 1:
        # Each file gets a buffer of its own, by default a large one.
        return [work, partial(work, more=", buffer_size = 131072")]
    # Room for a whole batch is set aside in every column.
    return [partial(work, batch_rows=rows) for rows in (2048, 122_880)] if job.is_wide else [work]


PEERS = {"pyarrow": pyarrow_ways, "polars": polars_ways, "duckdb": duckdb_ways}


def first_records(job: Job) -> Job:
    """The same job on the header and the first record."""
    opener: Any = gzip.open if job.is_gzip else open
    with opener(job.files[0], "rb") as whole:
        start = whole.readline() + whole.readline()
        while start.count(b'"') % 2:
            start += whole.readline()
    path = job.output.with_name("warm-up.csv.gz" if job.is_gzip else "warm-up.csv")
    path.write_bytes(gzip.compress(start) if job.is_gzip else start)
    return replace(job, files=[str(path)] * min(len(job.files), 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", choices=PEERS, required=True)
    parser.add_argument("--way", type=int, default=0)
    job, args = parse(parser)
    ways = PEERS[args.peer](job)
    work = ways[args.way]
    work(first_records(job))
    job.output.unlink(missing_ok=True)

    print("ready", flush=True)
    sys.stdin.read()
    began = time.perf_counter()
    table = work(job)
    seconds = time.perf_counter() - began
    print(
        json.dumps({"seconds": seconds, "ways": len(ways), **(shape(table) if job.task == "memory" else {})})
    )


if __name__ == "__main__":
    main()
