"""What `cargo xtask bench` tells a script about a trial, and what the script tells it of a table."""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Job:
    task: str
    files: list[str]
    output: Path
    threads: int
    columns: dict[str, str]
    delimiter: str
    decimal: str
    null: str
    patterns: dict[str, str]
    latin: bool
    line_breaks: bool

    @property
    def is_iso(self) -> bool:
        return self.patterns["date"] == "%Y-%m-%d"

    @property
    def is_gzip(self) -> bool:
        return self.files[0].endswith(".gz")

    @property
    def is_wide(self) -> bool:
        return len(self.columns) > 50


def parse(parser: argparse.ArgumentParser) -> tuple[Job, argparse.Namespace]:
    """Reads the job from the command line, beside the arguments that `parser` has already."""
    parser.add_argument("task", choices=["memory", "arrow", "parquet"])
    parser.add_argument("input", type=Path, help="a file, or a folder of them")
    parser.add_argument("output", type=Path)
    parser.add_argument("threads", type=int)
    parser.add_argument("columns", nargs="+", metavar="NAME=TYPE")
    for flag in ["--delimiter", "--decimal", "--null", "--date", "--timestamp"]:
        parser.add_argument(flag, required=True)
    parser.add_argument("--latin", action="store_true", help="the text is in Latin-1")
    parser.add_argument("--line-breaks", action="store_true", help="some values hold line breaks")
    args = parser.parse_args()
    job = Job(
        task=args.task,
        files=sorted(map(str, args.input.iterdir() if args.input.is_dir() else [args.input])),
        output=args.output,
        threads=args.threads,
        columns=dict(column.split("=") for column in args.columns),
        delimiter=args.delimiter,
        decimal=args.decimal,
        null=args.null,
        patterns={"date": args.date, "timestamp": args.timestamp},
        latin=args.latin,
        line_breaks=args.line_breaks,
    )
    return job, args


# The types of pyarrow and of Polars, in the words of `--type`.
WORDS = {
    "double": "float64",
    "boolean": "bool",
    "date32[day]": "date",
    "timestamp[us]": "timestamp",
    "datetime(time_unit='us', time_zone=none)": "timestamp",
}


def shape(table: Any) -> dict[str, Any]:
    """The rows, types and nulls of a pyarrow table or a Polars frame."""
    if hasattr(table, "dtypes"):
        types, nulls = table.dtypes, table.null_count().row(0)
    else:
        types, nulls = table.schema.types, [column.null_count for column in table.columns]
    words = [str(kind).lower() for kind in types]
    return {"rows": len(table), "types": [WORDS.get(word, word) for word in words], "nulls": sum(nulls)}
