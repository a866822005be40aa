"""Lazy scans in Polars."""

import io
from pathlib import Path

import polars as pl
import pytest

import parparaw
from parparaw.polars import scan_csv

ROWS = 30_000
PLAIN = b"k,v\n" + b"1,a\n" * ROWS


@pytest.mark.parametrize("name", ["taxi.csv", "reviews.csv", "mixed.csv", "export.csv", "access.log"])
def test_the_samples(name: str, datasets: Path) -> None:
    expected = pl.DataFrame(parparaw.read_csv(datasets / name, quiet=True))
    frame = scan_csv(datasets / name, quiet=True)
    assert frame.collect_schema() == expected.schema
    assert frame.collect().equals(expected) and frame.collect(engine="streaming").equals(expected)
    columns = expected.columns[::-2]
    assert frame.select(columns).head(3).collect().equals(expected.select(columns).head(3))
    assert frame.select(pl.len()).collect().item() == len(expected)
    assert frame.head(0).collect().equals(expected.clear())


def test_the_last_record_bears_on_the_first_rows() -> None:
    content = PLAIN + "2.5,déjà\n".encode("cp1252")
    with pytest.warns(parparaw.Note) as caught:
        frame = scan_csv(content)
    assert [str(warning.message) for warning in caught] == parparaw.read_csv(content, quiet=True).notes
    assert frame.head(1).collect().schema["k"] == pl.Float64
    assert frame.filter(pl.col("k") > 1).select("v").collect().rows() == [("déjà",)]


def test_columns_and_the_limit_are_pushed_down() -> None:
    frame = scan_csv(PLAIN + b"x,b\n", type={"k": int, "v": str})
    assert frame.select("v").collect().height == ROWS + 1
    assert frame.head(ROWS).collect().height == ROWS
    with pytest.raises(Exception, match=f"{ROWS + 2}.*`x` is not a valid int64"):
        frame.collect()


def test_a_filter_and_a_limit_keep_their_order() -> None:
    frame = scan_csv(b"k\n1\n2\n3\n4\n5\n", limit=4)
    assert frame.head(3).filter(pl.col("k") > 1).collect()["k"].to_list() == [2, 3]
    assert frame.filter(pl.col("k") > 1).head(2).collect()["k"].to_list() == [2, 3]
    assert frame.head(9).collect().height == 4


def test_a_file_object_can_be_joined_with_itself() -> None:
    frame = scan_csv([io.BytesIO(b"k,v\n1,a\n2,b\n")])
    assert frame.join(frame, on="k").sort("k").collect().rows() == [(1, "a", "a"), (2, "b", "b")]


def test_skipped_records_are_told_and_stay_out() -> None:
    frame = scan_csv(b"k,v\n1,a\nx,b\n", type={"k": int}, on_error="skip")
    with pytest.warns(parparaw.Note, match="skipped 1 bad record"):
        assert frame.select("v").collect().rows() == [("a",)]


def test_a_folder(tmp_path: Path) -> None:
    for day in (1, 2):
        (tmp_path / f"day={day}").mkdir()
        (tmp_path / f"day={day}/a.csv").write_text(f"k\n{day}0\n")
    frame = scan_csv(tmp_path / "*", filename="file")
    assert frame.collect().equals(pl.DataFrame(parparaw.read_csv(tmp_path, filename="file")))
    assert frame.filter(day=2).select("file").collect().item() == str(tmp_path / "day=2/a.csv")


def test_a_file_that_is_rewritten_between_queries(tmp_path: Path) -> None:
    (path := tmp_path / "in.csv").write_bytes(PLAIN)
    frame = scan_csv(path)
    path.write_bytes(PLAIN.replace(b"1", b"22"))
    with pytest.raises(Exception, match="it was rewritten"):
        frame.collect()
