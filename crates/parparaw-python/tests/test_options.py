"""Each option reaches the library."""

import json
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pytest

import parparaw

NUMBERS = b"a\n1\n2\n3\n4\n"

CASES: list[tuple[parparaw.Options, bytes, dict[str, list[Any]]]] = [
    ({"format": "tsv"}, b'a\tb\n"x"\ty\n', {"a": ['"x"'], "b": ["y"]}),
    ({"delimiter": "||"}, b"a||b,c\n1||2,x\n", {"a": [1], "b,c": ["2,x"]}),
    ({"delimiter": None, "limit": None}, b'a,b\n1,"x"\n', {"a": [1], "b": ["x"]}),
    ({"quote": "~"}, b"a,b\n1,~x,y~\n", {"a": [1], "b": ["x,y"]}),
    ({"quote": None}, b'a,b\n1,"x"\n', {"a": [1], "b": ['"x"']}),
    ({"quote": "none"}, b'a,b\n1,"x"\n', {"a": [1], "b": ['"x"']}),
    ({"escape": "^"}, b"a,b\n1,x^,y\n", {"a": [1], "b": ["x,y"]}),
    ({"comment": "//"}, b'a\n1\n// "\n2\n', {"a": [1, 2]}),
    ({"trim": True}, b"a,b\n1,x \n", {"a": [1], "b": ["x"]}),
    ({"encoding": "koi8-r"}, "a,b\n1,я\n".encode("koi8-r"), {"a": [1], "b": ["я"]}),
    ({"header": False}, b"a\nb\n", {"column_1": ["a", "b"]}),
    ({"header": True}, b"1\n2\n", {"1": [2]}),
    ({"names": ("x", "y")}, b"a,b\n1,2\n", {"x": [1], "y": [2]}),
    ({"columns": ["c", "a"]}, b"a,b,c\n1,2,3\n", {"c": [3], "a": [1]}),
    ({"filename": "f", "limit": 1}, NUMBERS, {"a": [1], "f": ["<bytes>"]}),
    ({"time_unit": "us", "on_error": "null"}, b"a\n08:00:00.0000001\n09:00\n", {"a": [None, time(9)]}),
    ({"limit": 2}, NUMBERS, {"a": [1, 2]}),
    ({"skip_lines": 1}, b"x\na\n1\n", {"a": [1]}),
    ({"drop_lines": "2,4-5"}, NUMBERS, {"a": [2]}),
    ({"drop_lines": range(4, 10**15)}, NUMBERS, {"a": [1, 2]}),
    ({"drop_records": {1, 3}}, NUMBERS, {"a": [2, 4]}),
    ({"drop_records": range(2, 5, 2), "drop_lines": range(0)}, NUMBERS, {"a": [1, 3]}),
    ({"skip_empty_records": True}, b"a,b\n,\n1,2\n", {"a": [1], "b": [2]}),
    ({"type": {"a": "decimal(4,2)"}}, b"a\n1.10\n", {"a": [Decimal("1.10")]}),
    ({"schema": pa.schema({"x": pa.string()}), "header": False}, b"1\n", {"x": ["1"]}),
    ({"all_strings": True}, b"a\n1\n", {"a": ["1"]}),
    ({"infer_rows": 1, "on_error": "null"}, b"a\n1\n2.5\n", {"a": [1, None]}),
    ({"null": "--"}, b"a\n1\n--\n", {"a": [1, None]}),
    ({"null": ["x", "y"]}, b"a\nx\ny\n1\n", {"a": [None, None, 1]}),
    ({"null": []}, b'a,b\n1,""\nNA,x\n,y\n', {"a": ["1", "NA", None], "b": ["", "x", "y"]}),
    ({"default": {"a": 7, "b": True}}, b"a,b\n1,false\n,\n", {"a": [1, 7], "b": [False, True]}),
    ({"decimal": ",", "delimiter": ";"}, b"a\n1,500\n", {"a": [1.5]}),
    ({"thousands": "."}, b"a\n1.500\n", {"a": [1500]}),
    ({"date_order": "dmy"}, b"a\n02/06/2031\n", {"a": [date(2031, 6, 2)]}),
    ({"date_format": {"a": "%Y%m%d"}}, b"a\n20310602\n", {"a": [date(2031, 6, 2)]}),
    ({"ragged": "pad"}, b"a,b\n1,2\n3\n", {"a": [1, 3], "b": [2, None]}),
    (
        {"engine": "cpu", "partition_size": 3, "chunk_size": 31, "tagging": "inline"},
        NUMBERS,
        {"a": [1, 2, 3, 4]},
    ),
]

WRONG: list[tuple[dict[str, Any], type[Exception], str]] = [
    ({"types": {}}, TypeError, "no option 'types'; did you mean 'type'"),
    ({"zzz": None}, TypeError, "no option 'zzz'"),
    ({"nrows": 1}, TypeError, "no option 'nrows'; did you mean 'limit'"),
    ({"sep": ";"}, TypeError, "did you mean 'delimiter'"),
    ({"usecols": []}, TypeError, "did you mean 'columns'"),
    ({"dtype": {}}, TypeError, "did you mean 'type'"),
    ({"chunksize": 9}, TypeError, "open_csv"),
    ({"storage_options": {"key": ["secret"]}}, TypeError, "a dict of text, numbers and booleans$"),
    ({"header": None}, TypeError, "header: expected True or False"),
    ({"header": 0}, TypeError, "header: expected True or False"),
    ({"columns": "a"}, TypeError, "columns: expected a list"),
    ({"type": {"a": pa.int8()}}, TypeError, "schema"),
    ({"default": {"a": None}}, TypeError, "default"),
    ({"limit": "3"}, TypeError, "limit"),
    ({"limit": -1}, parparaw.OptionError, "limit"),
    ({"quote": "ab"}, parparaw.OptionError, "quote"),
    ({"drop_lines": [0]}, parparaw.OptionError, "count from 1"),
    ({"on_error": "ignore"}, parparaw.OptionError, "on_error: `ignore` is not one of fail, skip, null"),
    ({"partition_size": "big"}, parparaw.OptionError, "not a size"),
    ({"chunk_size": 0}, parparaw.OptionError, "at least 1"),
    ({"columns": ["b"]}, parparaw.OptionError, "`b`"),
    ({"max_record_size": 1}, parparaw.DataError, "--max-record-size"),
]


@pytest.mark.parametrize(("options", "data", "expected"), CASES, ids=["+".join(case[0]) for case in CASES])
def test_option(options: parparaw.Options, data: bytes, expected: dict[str, list[Any]]) -> None:
    quiet: parparaw.Options = {**options, "quiet": True}
    assert list(pa.table(parparaw.read_csv(data, **quiet)).to_pydict().items()) == list(expected.items())


@pytest.mark.parametrize(("options", "expected", "message"), WRONG)
def test_wrong_option(options: dict[str, Any], expected: type[Exception], message: str) -> None:
    with pytest.raises(expected, match=message):
        parparaw.read_csv(b"a\n100\n", **options)


@pytest.mark.parametrize("name", sorted(parparaw.Options.__annotations__.keys() - {"quiet"}))
def test_each_declared_option_checks_its_value(name: str) -> None:
    options: dict[str, Any] = {name: object()}
    with pytest.raises(TypeError, match=f"option {name}: (?!there is no such option)"):
        parparaw.read_csv(NUMBERS, **options)


def test_types_by_class_and_narrow() -> None:
    classes: list[type] = [int, float, bool, str, bytes, date, time, datetime]
    data = b"a,b,c,d,e,f,g,h,i\n1,1,1,1,1,2024-03-14,08:30,2024-03-14,1\n"
    table = parparaw.read_csv(data, type=dict(zip("abcdefgh", classes, strict=True)), narrow=True)
    expected = "int64 double bool string binary date32[day] time64[us] timestamp[us] int8"
    assert [str(field.type) for field in pa.schema(table)] == expected.split()


def test_options_that_are_paths(datasets: Path, tmp_path: Path) -> None:
    assert parparaw.read_csv(datasets / "syslog.log", format=datasets / "syslog.toml").num_rows == 4
    parparaw.read_csv(b"a,b\n1,2\n3\n4,5\n", on_error="skip", rejects=tmp_path / "rejects", quiet=True)
    assert json.loads((tmp_path / "rejects").read_text())["line"] == 3


def test_threads() -> None:
    assert parparaw.read_csv(NUMBERS, threads=3).stats["threads"] == 3


def test_dumps_and_tidy() -> None:
    dump = b"1\x01a\\nb\x01$5\n2\x01\\N\x01($7)\n"
    table = parparaw.read_csv(dump, format="dump", delimiter=r"\x01", header=False, tidy=True, quiet=True)
    assert list(pa.table(table).to_pydict().values()) == [[1, 2], ["a\nb", None], [5, -7]]
    assert pa.table(parparaw.read_csv(b"k\n\x02a\x02\n", quote=r"\u{2}")).to_pydict() == {"k": ["a"]}


def test_a_header_alone_is_noted_without_a_warning() -> None:
    (note,) = parparaw.read_csv(b"a,b\n").notes
    assert "--no-header" in note
