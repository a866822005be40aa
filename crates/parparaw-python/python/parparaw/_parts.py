"""What a worker does with a table's files. Each method is one task, and all that it takes and gives can be pickled."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from parparaw import _native
from parparaw._bridge import Bridge
from parparaw._errors import escaped
from parparaw._fetch import Edges, lend
from parparaw._snapshot import WHOLE, Snapshot, unchanged

[NOTHING_BEFORE] = _native.compose([])
_NOWHERE = range(0)
_ON_COLUMNS = ("column ", "each of the columns ")


@dataclass(frozen=True)
class Overview:
    """What the starts of all files show, with all that the workers have found."""

    obstacles: dict[str, str | None]
    """For each file that is not skipped, why it cannot be split."""
    findings: bytes
    schema: pa.Schema | None
    """None while it waits for a survey."""
    notes: list[str]


@dataclass(frozen=True)
class Files:
    """Some files, and how to read them."""

    # Dask names tasks by their arguments, so these also keep it from reusing the results of an older file.
    snapshots: tuple[Snapshot, ...]
    options: dict[str, Any]
    edges: Edges | None = None
    """Those of a single file, which spare each of its tasks a fetch."""

    @contextmanager
    def open(
        self, known: bytes, span: range, *, is_part: bool = True, keeps_rows: bool = False
    ) -> Iterator[tuple[Bridge, _native.Splitter]]:
        # An engine runs a task on each core already.
        bridge, options = Bridge(), {"threads": 1} | self.options
        with (
            unchanged(self.snapshots, span if keeps_rows else _NOWHERE),
            lend(bridge, self.snapshots, span, self.edges) as files,
        ):
            try:
                yield (
                    bridge,
                    bridge.run(_native.Splitter.open(bridge.channel, files, options, known, is_part)),
                )
            finally:
                bridge.close()

    def overview(self, known: bytes, is_surveyed: bool) -> Overview:
        with self.open(known, _NOWHERE, is_part=False) as (bridge, splitter):
            obstacles, findings = dict(bridge.run(splitter.files())), splitter.findings()
            if not is_surveyed and splitter.needs_survey():
                return Overview(obstacles, findings, None, [])
            findings = known if is_surveyed else findings
            bridge.run(splitter.settle(findings))
            return Overview(obstacles, findings, pa.schema(splitter), splitter.notes())

    def glance(self, known: bytes, block: range) -> bytes:
        with self.open(known, _NOWHERE) as (bridge, splitter):
            return bridge.run(splitter.glance(block.start, block.stop))

    def draft(self, known: bytes, block: range) -> bytes:
        with self.open(known, block) as (bridge, splitter):
            return bridge.run(splitter.draft(block.start, block.stop))


@dataclass(frozen=True)
class Part:
    """The records that start in a block of one file, or all records of some files."""

    files: Files
    block: range = WHOLE
    before: bytes = NOTHING_BEFORE
    """The summary of the bytes before the block."""

    def survey(self, known: bytes) -> tuple[bytes, list[str]]:
        """The findings, and the notes on records."""
        with self.files.open(known, self.block) as (bridge, splitter):
            told = set(splitter.notes())
            findings = bridge.run(splitter.survey(self.before, self.block.stop))
            # The overview does not come to the footer of a compressed file.
            on_ends = [
                note for note in splitter.notes() if not (note in told or note.startswith(_ON_COLUMNS))
            ]
            return findings, self._named([*on_ends, *splitter.survey_notes()])

    def read(self, known: bytes, columns: Sequence[str] | None = None) -> tuple[pa.Table, list[str]]:
        """The rows, and the notes that the overview lacks."""
        with self.files.open(known, self.block, keeps_rows=True) as (bridge, splitter):
            bridge.run(splitter.settle(known))
            told = set(splitter.notes())
            table = bridge.run(splitter.read(self.before, self.block.stop, columns))
        return pa.table(table), self._named([note for note in table.notes if note not in told])

    def _named(self, notes: list[str]) -> list[str]:
        """The library names the file in a note on records only if it has several."""
        [first, *others] = self.files.snapshots
        own = "" if others else f"{escaped(first.name)}: "
        return [note if note.startswith(_ON_COLUMNS) else own + note for note in notes]
