"""A real cluster: two worker processes on loopback."""

import os
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask
import distributed
import fsspec
import pyarrow as pa
import pytest
from fsspec.implementations.local import LocalFileSystem

import parparaw
import parparaw.dask
from frames import assert_reads_as_one_process, to_arrow


@pytest.fixture(scope="module", autouse=True)
def client(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Any]:
    # By default, a cluster gives up on a killed worker that takes 15 s to come back.
    settings = {
        "distributed.deploy.lost-worker-timeout": "10 minutes",
        "temporary-directory": str(tmp_path_factory.mktemp("cluster")),
    }
    with (
        dask.config.set(settings),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def reviews(datasets: Path, tmp_path: Path) -> Path:
    """The sample's records many times over, so that most lie beyond what detection reads."""
    header, records = (datasets / "reviews.csv").read_bytes().split(b"\n", 1)
    (tmp_path / "reviews.csv").write_bytes(header + b"\n" + records * 30)
    return tmp_path / "reviews.csv"


@pytest.mark.parametrize("blocksize", [39_989, "64KiB", 250_000, "1GiB"])
def test_reviews(blocksize: int | str, reviews: Path) -> None:
    assert_reads_as_one_process([reviews], blocksize)


def test_reviews_in_blocks_smaller_than_any_record(reviews: Path) -> None:
    content = reviews.read_bytes()
    # A record ends with its quoted date, and the next starts with its quoted id.
    reviews.write_bytes(content[: content.index(b'"\n"', 2_500) + 2])
    frame = assert_reads_as_one_process([reviews], 101)
    lengths = frame.map_partitions(len).compute()
    assert set(lengths) == {0, 1}


@pytest.mark.parametrize("blocksize", [29, 100])
def test_comments_that_hold_quotes(blocksize: int, tmp_path: Path) -> None:
    records = "".join(f'# a 5" nail, "\'\n{k},"first\n# no comment, ""{k}"""\n#"\n' for k in range(8))
    (tmp_path / "in.csv").write_text("k,v\n" + records)
    frame = assert_reads_as_one_process([tmp_path / "in.csv"], blocksize, comment="#")
    assert frame["v"].compute().tolist() == [f'first\n# no comment, "{k}"' for k in range(8)]


def test_an_error_has_its_line_in_the_whole_file(reviews: Path) -> None:
    content = reviews.read_bytes()
    reviews.write_bytes(content + b"short\n" + content + b"short\n")
    with pytest.raises(parparaw.DataError) as raised:
        parparaw.dask.read_csv(reviews, blocksize=100_000)
    assert raised.value.line == content.count(b"\n") + 1


def test_skipped_records_are_told_to_the_client(reviews: Path) -> None:
    content = reviews.read_bytes()
    reviews.write_bytes(content + b"short\n")
    frame = parparaw.dask.read_csv(reviews, blocksize=100_000, on_error="skip")
    line = content.count(b"\n") + 1
    with pytest.warns(parparaw.Note, match=f"skipped 1 bad record .* line {line}"):
        assert len(frame.compute()) == parparaw.read_csv(content).num_rows


def test_a_file_that_is_replaced_before_compute(reviews: Path) -> None:
    frame = parparaw.dask.read_csv(reviews, blocksize=100_000)
    new = reviews.with_suffix(".new")
    new.write_bytes(reviews.read_bytes().replace(b"e", b"a"))
    new.replace(reviews)
    with pytest.raises(OSError, match="was replaced"):
        frame.compute()


class FatalFileSystem(LocalFileSystem):  # type: ignore[misc]
    """Kills the worker that opens a file at a given turn. The client must open none."""

    def _open(self, path: str, *args: Any, **kwargs: Any) -> Any:
        distributed.get_worker()
        with open(f"{path}.turns", "ab", buffering=0) as turns:
            turns.write(b".")
            if turns.tell() == self.storage_options["turn"]:
                os.kill(os.getpid(), signal.SIGKILL)
        return super()._open(path, *args, **kwargs)

    @classmethod
    def _strip_protocol(cls, path: str) -> str:
        return path.removeprefix("fatal://")


# Each pass opens the file about once for each of its five blocks.
@pytest.mark.parametrize("turn", [4, 9, 15], ids=["summarising", "surveying", "reading"])
def test_a_worker_is_killed(turn: int, reviews: Path, client: Any) -> None:
    fsspec.register_implementation("fatal", FatalFileSystem)
    client.wait_for_workers(2, timeout=300)
    frame = parparaw.dask.read_csv(f"fatal://{reviews}", reviews.stat().st_size // 5 + 1, {"turn": turn})
    assert to_arrow(frame).equals(pa.table(parparaw.read_csv(reviews)))
    assert Path(f"{reviews}.turns").stat().st_size > turn
