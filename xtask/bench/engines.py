"""Prints the seconds that a query takes through our reader and an engine's own, for `cargo xtask bench --engines`.

The clock covers finding the types too. Each reader first runs once on a small sample, so that the engine has started.
"""

import json
import math
import os
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

# Gives the number of rows, and then other figures on which both readers must agree.
Query: TypeAlias = Callable[[str], Sequence[float]]

SAMPLES = Path(__file__).parents[2] / "datasets"
SUMMED = ["trip_distance", "total_amount"]


def on_spark(threads: int) -> tuple[Query, Query, str]:
    from pyspark.sql import SparkSession, functions

    import parparaw.spark

    os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    settings = {
        "spark.master": f"local[{threads}]",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.memory": "4g",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    spark = SparkSession.builder.config(map=settings).getOrCreate()

    def aggregate(frame: Any) -> Sequence[float]:
        sums = functions.sum("stars"), functions.sum(functions.octet_length("text"))
        return tuple(frame.agg(functions.count("*"), *sums).collect()[0])

    return (
        lambda path: aggregate(parparaw.spark.read_csv(spark, path)),
        lambda path: aggregate(
            spark.read.csv(path, header=True, multiLine=True, inferSchema=True, escape='"')
        ),
        "reviews.csv",
    )


def on_polars(threads: int) -> tuple[Query, Query, str]:
    import polars as pl

    import parparaw.polars

    def sums(frame: pl.LazyFrame) -> Sequence[float]:
        return frame.select(pl.len(), pl.col(SUMMED).sum()).collect().row(0)

    return (
        lambda path: sums(parparaw.polars.scan_csv(path, threads=threads)),
        lambda path: sums(pl.scan_csv(path)),
        "taxi.csv",
    )


def on_dask(threads: int) -> tuple[Query, Query, str]:
    import dask
    import dask.dataframe as dd

    import parparaw.dask

    dask.config.set(num_workers=threads)

    def sums(read: Callable[[str], Any], path: str) -> Sequence[float]:
        frame = read(f"{path}/*.csv" if os.path.isdir(path) else path).compute()
        return len(frame), *frame[SUMMED].sum()

    return (
        lambda path: sums(parparaw.dask.read_csv, path),
        # Without this, the first file's few rows give types that later files break.
        lambda path: sums(lambda files: dd.read_csv(files, assume_missing=True), path),
        "taxi.csv",
    )


def main(engine: str, path: str, records: str, runs: str, threads: str) -> None:
    ours, theirs, sample = {"spark": on_spark, "polars": on_polars, "dask": on_dask}[engine](int(threads))
    queries = {"ours": ours, "theirs": theirs}
    for query in queries.values():
        query(str(SAMPLES / sample))
    seconds: dict[str, list[float]] = {name: [] for name in queries}
    for _ in range(int(runs)):
        results = []
        for name, query in queries.items():
            began = time.perf_counter()
            results.append(query(path))
            seconds[name].append(time.perf_counter() - began)
        if results[0][0] != int(records) or not all(map(math.isclose, *results)):
            sys.exit(f"the readers give {results} for {records} records")
    print(json.dumps({name: statistics.median(samples) for name, samples in seconds.items()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
