"""The keyword arguments that every reader takes. `src/options.rs` converts their values."""

import builtins
import difflib
import os
from collections.abc import Collection, Mapping
from typing import Any, Literal, TypedDict

from parparaw._foreign import ADVICE


class TextOptions(TypedDict, total=False):
    """The options but for those of the storage, which a reader may reach through another library."""

    format: str | os.PathLike[str] | None
    """`csv`, `rfc4180`, `tsv`, `dump`, `clf`, `combined`, `w3c`, or the path of a `.toml` format file."""
    delimiter: str | None
    """The text between fields, or `tab`, or `whitespace` for any run of spaces and tabs."""
    quote: str | None
    """The character that encloses fields, or None for no quoting."""
    escape: str | None
    """A character that is dropped, and makes the next one text."""
    comment: str | None
    """Skips the lines that start with this text, whatever quotes they hold."""
    trim: bool
    """Drops spaces and tabs around text."""
    encoding: str | None
    """A label such as `utf-16le`, `latin1` or `shift_jis`."""

    header: bool
    """Whether the first record holds the column names."""
    names: Collection[str] | None
    """Replaces the column names."""

    columns: Collection[str] | None
    """Reads only these columns, in this order."""
    filename: str | None
    """Adds a last column of this name, which holds each row's file."""
    limit: int | None
    """Stops after this many rows."""
    skip_lines: int | None
    """Removes the first lines, in place of detecting titles."""
    drop_lines: Collection[int] | str | None
    """Removes these physical lines, counted from 1: `[2, 7]`, `range(7, 10)` or `"2,7-9"`."""
    drop_records: Collection[int] | str | None
    """Leaves out these records, counted from 1 without the header."""
    skip_empty_records: bool
    """Leaves out records in which every field is empty."""

    type: Mapping[str, str | builtins.type] | None
    """Types by column, as words (`"uint8"`, `"decimal(8,2)"`) or classes (`str`, `int`, `datetime.date`)."""
    schema: Any
    """Types by column, and without a header the names too: Arrow's, Polars' or pandas', or a file's path."""
    all_strings: bool
    """Reads each column whose type is not declared as text."""
    narrow: bool
    """Infers the smallest signed integer type that holds a column."""
    tidy: bool
    """Types money, percentages, yes and no, and leaves out rows of units, repeated headers and totals."""
    time_unit: Literal["us", "ns"]
    """The finest unit of inferred times and timestamps. A value that it would change is a bad value."""
    infer_rows: int | None
    """Lets the first records alone decide the types."""
    null: Collection[str] | str | None
    """The spellings of null. They replace the usual ones, and hold in text columns too."""
    default: Mapping[str, object] | None
    """By column, the value for empty and missing fields."""
    decimal: str | None
    """The character before a number's fraction."""
    thousands: str | None
    """The character between groups of digits."""
    date_order: Literal["dmy", "mdy"] | None
    """Which of day and month comes first."""
    date_format: Mapping[str, str] | None
    """By column, a `strftime` pattern."""

    ragged: Literal["fail", "pad"]
    """What a record with too few or too many fields leads to."""
    on_error: Literal["fail", "skip", "null"]
    """What a bad record or value leads to."""
    rejects: str | os.PathLike[str] | None
    """A file for each record skipped and value nulled, as JSON Lines."""
    max_record_size: int | str | None
    """The longest record, in bytes or as in `"64MiB"`."""

    engine: Literal["auto", "cpu", "cuda"]
    """Where parsing runs."""
    threads: int | None
    """The number of worker threads, by default one for each core."""
    partition_size: int | str | None
    """The bytes that a thread takes at a time, or that go to the GPU in one transfer."""
    chunk_size: int | None
    """The bytes that one GPU thread parses."""
    tagging: Literal["auto", "tagged", "inline", "delimited", "direct"]
    """How the GPU engine finds each column's symbols."""

    quiet: bool
    """Issues no warnings."""


class Options(TextOptions, total=False):
    """How to read an input. Each option has the name of its command-line flag. What is not set is detected."""

    storage_options: Mapping[str, Any] | None
    """Settings for URLs, such as `endpoint`, `region`, `access_key_id`, `skip_signature` or `read_timeout`."""


def for_library(options: TextOptions) -> dict[str, Any]:
    """Refuses unknown names, and leaves out the option that is the package's own."""
    for name in options:
        if name not in Options.__annotations__:
            raise TypeError(f"there is no option {name!r}; {_hint(name)}")
    return {name: value for name, value in options.items() if name != "quiet"}


def _hint(name: str) -> str:
    if advice := ADVICE.get(name):
        return advice
    similar = difflib.get_close_matches(name, Options.__annotations__, n=1)
    return f"did you mean {similar[0]!r}?" if similar else "help(parparaw.Options) lists them"
