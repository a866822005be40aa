"""A file that changes between two reads by Dask is an error, unless it has only grown."""

import os
import pickle
import shutil
import socket
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dask
import fsspec
import pytest
from dask.tokenize import tokenize
from fsspec.implementations.local import LocalFileSystem

import parparaw.dask

# Too long for a fingerprint to cover every byte.
ROWS = 12_000
ROW = b"1000," + b"a" * 94 + b"\n"
OLD = b"k,v\n" + ROW * ROWS
LONGER = b"k,v\n" + (b"1" + ROW) * ROWS
ONE_DIGIT = OLD[: 4 + 700 * len(ROW)] + b"2" + OLD[5 + 700 * len(ROW) :]
BLOCK = 500_000


@pytest.fixture
def path(tmp_path: Path) -> Path:
    path = tmp_path / "in.csv"
    path.write_bytes(OLD)
    os.utime(path, (1e9, 1e9))
    return path


def replace(path: Path, content: bytes) -> None:
    """As `rsync` does it, so that the time stays."""
    new = path.with_suffix(".new")
    new.write_bytes(content)
    shutil.copystat(path, new)
    new.replace(path)


def append(path: Path, content: bytes) -> None:
    with open(path, "ab") as file:
        file.write(content)


def total(frame: Any) -> int:
    return int(frame.compute()["k"].sum())


class Store(LocalFileSystem):  # type: ignore[misc]
    """Like an object store, it has no inodes, and caches what it tells of a file."""

    protocol = "store"

    def __init__(self, version_key: str | None) -> None:
        super().__init__()
        self.version_key = version_key
        self.told: dict[str, dict[str, Any]] = {}

    def info(self, path: str, **kwargs: Any) -> dict[str, Any]:
        local = super().info(path)
        version = {self.version_key: local["mtime"]} if self.version_key else {}
        return self.told.setdefault(path, {key: local[key] for key in ("name", "type", "size")} | version)

    def invalidate_cache(self, path: str | None = None) -> None:
        self.told.clear()

    @classmethod
    def _strip_protocol(cls, path: str) -> str:
        return path.removeprefix("store://")


class Eventful(LocalFileSystem):  # type: ignore[misc]
    """Calls `on_open` just before it opens a file."""

    protocol = "eventful"
    on_open: Callable[[], None]

    def _open(self, path: str, *args: Any, **kwargs: Any) -> Any:
        Eventful.on_open()
        return super()._open(path, *args, **kwargs)

    @classmethod
    def _strip_protocol(cls, path: str) -> str:
        return path.removeprefix("eventful://")


fsspec.register_implementation("store", Store)
fsspec.register_implementation("eventful", Eventful)


@pytest.mark.parametrize("content", [LONGER, ONE_DIGIT, OLD[:-100]], ids=["longer", "one digit", "shorter"])
@pytest.mark.parametrize("change", [replace, Path.write_bytes], ids=["replaced", "rewritten"])
def test_a_change_before_compute(change: Callable[[Path, bytes], object], content: bytes, path: Path) -> None:
    frame = parparaw.dask.read_csv(path, BLOCK)
    change(path, content)
    with pytest.raises(OSError, match="in.csv: the file .* while it was being read") as raised:
        frame.compute()
    assert vars(pickle.loads(pickle.dumps(raised.value))) == {"file": str(path), "line": None, "column": None}


def test_a_change_just_as_any_task_opens_the_file(path: Path) -> None:
    opens = 0

    def read(turn: int | None) -> int:
        """Rewrites the file at this open, counted from 0."""
        nonlocal opens
        opens = 0

        def on_open() -> None:
            nonlocal opens
            if opens == turn:
                path.write_bytes(LONGER)
            opens += 1

        path.write_bytes(OLD)
        Eventful.on_open = on_open
        with dask.config.set(scheduler="synchronous"):
            return total(parparaw.dask.read_csv(f"eventful://{path}", BLOCK))

    # Before the first read there is nothing to differ from.
    assert read(0) == 11000 * ROWS
    assert read(None) == 1000 * ROWS
    assert opens > 6
    for turn in range(1, opens):
        with pytest.raises(OSError, match="was rewritten"):
            read(turn)


def test_a_link_that_is_turned_to_another_file(path: Path) -> None:
    link, other = path.with_name("latest.csv"), path.with_name("other.csv")
    link.symlink_to(path)
    frame = parparaw.dask.read_csv(link, BLOCK)
    other.write_bytes(ONE_DIGIT)
    link.unlink()
    link.symlink_to(other)
    with pytest.raises(OSError, match="was replaced"):
        frame.compute()


def test_growth_and_new_permissions_are_no_change(path: Path) -> None:
    frame = parparaw.dask.read_csv(path, BLOCK)
    path.chmod(0o600)
    assert total(frame) == 1000 * ROWS
    append(path, ROW + b"7,cut sho")
    assert total(frame) == 1000 * ROWS


@pytest.mark.parametrize("version_key", ["ETag", "generation", "LastModified", None])
def test_a_store(version_key: str | None, path: Path) -> None:
    frame = parparaw.dask.read_csv(f"store://{path}", BLOCK, {"version_key": version_key})
    append(path, ROW)
    assert total(frame) == 1000 * ROWS
    for content in [LONGER, ONE_DIGIT if version_key else OLD.replace(b"1", b"2")]:
        path.write_bytes(content)
        with pytest.raises(OSError, match="was rewritten"):
            frame.compute()


def test_another_machine_may_have_a_copy_but_no_other_file(
    path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    frame = parparaw.dask.read_csv(path, BLOCK)
    monkeypatch.setattr(socket, "gethostname", lambda: "another")
    replace(path, OLD)
    os.utime(path)
    assert total(frame) == 1000 * ROWS
    replace(path, LONGER)
    with pytest.raises(OSError, match="while it was being read"):
        frame.compute()


def test_a_new_call_reads_the_new_file(path: Path) -> None:
    first = parparaw.dask.read_csv(path, BLOCK)
    replace(path, ONE_DIGIT)
    second = parparaw.dask.read_csv(path, BLOCK)
    assert tokenize(first) != tokenize(second)
    assert total(second) == 1000 * ROWS + 1000
