"""Cuts a table's files into parts that workers read apart, with the result of one process.

An engine only has to run tasks. Workers summarise each block without its context, and survey it on a guess at
that. The client composes the summaries, which tells where each block's first record starts and whether the guess
held. It merges the findings, so that every part is read with the same types.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, TypeAlias, TypeVar

import pyarrow as pa

from parparaw import _native
from parparaw._errors import Error, OptionError, escaped
from parparaw._fetch import EDGES_SIZE, Edges, fetch_edges
from parparaw._listing import Listed, Location, list_files, side_by_side
from parparaw._options import TextOptions, for_library
from parparaw._parts import Files, Overview, Part
from parparaw._snapshot import Snapshot

T = TypeVar("T")
# Runs tasks on workers, and gives their results in order.
Run: TypeAlias = Callable[[Sequence[Callable[[], Any]]], Sequence[Any]]

# The most files that one task takes, but for the overview.
_FILES = 256
# The bytes of text that a byte is taken for, in a file that cannot be split.
_INFLATION = 4
# The most bytes of files that travel with the tasks of one pass.
_CARRIED = 64 << 20


@dataclass(frozen=True)
class Plan:
    parts: list[Part]
    known: bytes
    """The findings that each part is read with."""
    schema: pa.Schema
    notes: list[str]
    notes_on_records: list[str]
    """Those of the survey, if there was one. Reading a part gives its own again."""


def plan(
    run: Run,
    path: Location | Sequence[Location],
    blocksize: int | str | None,
    storage_options: Mapping[str, Any] | None,
    options: TextOptions,
    as_a_glob: bool = False,
) -> Plan:
    block, keywords = _parse_blocksize(blocksize), for_library(options)
    listed = list_files(path, storage_options, as_a_glob)
    for name in ("limit", "rejects"):
        if len(listed) > 1 and keywords.get(name) is not None:
            raise OptionError(f"{name} takes a single file, because workers read several apart")
    planner = _Planner(run, block)
    files, edges = planner.take(listed)
    table = Files(tuple(files), keywords, edges.get(files[0].name) if len(files) == 1 else None)
    # What is forgiven may be a sign of another encoding, and has to be told. Its lines need a whole read anyway.
    known, forgives = _native.merge([]), options.get("on_error") in ("skip", "null")
    while True:
        [overview] = planner.all([partial(table.overview, known, False)])
        cuts, known = list(planner.cut(table, overview, edges)), overview.findings
        if overview.schema is not None and not forgives:
            parts, on_records = planner.glance(cuts, known), list[str]()
            break
        parts, surveys = planner.survey(cuts, known)
        if revisions := _revisions(parts, surveys, known):
            known = _native.merge([known, *revisions])
            continue
        findings, notes = zip(*_unwrap(surveys), strict=True)
        known, on_records = _native.merge([known, *findings]), [note for some in notes for note in some]
        [overview] = planner.all([partial(table.overview, known, True)])
        break
    on_cuts = _notes_on_obstacles(overview.obstacles, len(files)) if block else []
    return Plan(parts, known, overview.schema, [*overview.notes, *on_cuts], on_records)


def _parse_blocksize(blocksize: int | str | None) -> int | None:
    try:
        block = _native.parse_size(blocksize) if isinstance(blocksize, str) else blocksize
    except OptionError as error:
        raise OptionError(f"blocksize: {error}") from None
    if block is not None and block < 1:
        raise OptionError("blocksize needs at least 1 byte")
    return None if block is None else int(block)


@dataclass(frozen=True)
class _Failure:
    """A task's error as its result, so that the first in order is raised and not the fastest."""

    error: Exception


# The files of one or more parts, and their blocks. Files that are read whole have none.
_Cut: TypeAlias = tuple[Files, list[range]]
_Survey: TypeAlias = tuple[bytes, list[str]] | _Failure


def _attempt(task: Callable[[], T]) -> T | _Failure:
    try:
        return task()
    except (Error, OSError, TypeError) as error:
        return _Failure(error)


def _unwrap(results: Iterable[T | _Failure]) -> Iterator[T]:
    for result in results:
        if isinstance(result, _Failure):
            raise result.error
        yield result


def _take(listed: Sequence[Listed], carried: int, block: int | None) -> list[tuple[Snapshot, Edges | None]]:
    """A remote file that has several blocks comes with its edges, if a copy for each takes at most `carried`."""

    def take(listed: Listed) -> tuple[Snapshot, Edges | None]:
        file = Snapshot.take(listed)
        blocks = -(-file.size // block) if block and not (listed.is_local or file.is_stream) else 1
        return file, fetch_edges(file) if 1 < blocks <= carried // EDGES_SIZE else None

    return side_by_side(take, listed, listed)


@dataclass(frozen=True)
class _Planner:
    run: Run
    block: int | None

    def attempt(self, tasks: Iterable[Callable[[], T]]) -> list[T | _Failure]:
        attempts = [partial(_attempt, task) for task in tasks]
        return list(self.run(attempts)) if attempts else []

    def all(self, tasks: Iterable[Callable[[], T]]) -> list[T]:
        return list(_unwrap(self.attempt(tasks)))

    def take(self, listed: Sequence[Listed]) -> tuple[list[Snapshot], dict[str, Edges]]:
        batches = (listed[at : at + _FILES] for at in range(0, len(listed), _FILES))
        tasks = (partial(_take, batch, _CARRIED // len(listed), self.block) for batch in batches)
        taken = [pair for batch in self.all(tasks) for pair in batch]
        return [file for file, _ in taken], {file.name: edges for file, edges in taken if edges}

    def cut(self, table: Files, overview: Overview, edges: Mapping[str, Edges]) -> Iterator[_Cut]:
        """Cuts large files into blocks, and gathers small ones until they make a block."""
        block, small, gathered = self.block, list[Snapshot](), 0
        for file in (file for file in table.snapshots if file.name in overview.obstacles):
            is_whole = overview.obstacles[file.name] is not None
            weight = max(file.size * (_INFLATION if is_whole else 1), (block or 0) // _FILES)
            is_small = block is not None and weight <= block and not file.is_stream
            if small and not (block and is_small and gathered + weight <= block):
                yield Files(tuple(small), table.options), []
                small, gathered = [], 0
            if is_small:
                small.append(file)
                gathered += weight
            elif block is None or is_whole:
                yield Files((file,), table.options), []
            else:
                blocks = [range(at, min(at + block, file.size)) for at in range(0, file.size, block)]
                yield Files((file,), table.options, edges.get(file.name)), blocks
        if small:
            yield Files(tuple(small), table.options), []

    def glance(self, cuts: Sequence[_Cut], known: bytes) -> list[Part]:
        """Finds what comes before each block. A file's last one needs no summary."""
        tasks = (partial(files.glance, known, block) for files, blocks in cuts for block in blocks[:-1])
        summaries, parts = iter(self.all(tasks)), list[Part]()
        for files, blocks in cuts:
            befores = _native.compose(list(islice(summaries, len(blocks[:-1]))))
            parts += map(partial(Part, files), blocks, befores) if blocks else [Part(files)]
        return parts

    def survey(self, cuts: Sequence[_Cut], known: bytes) -> tuple[list[Part], list[_Survey]]:
        """Drafts each block. Files that are read whole, and blocks whose draft does not hold, are then surveyed."""
        drafts = iter(
            self.all(partial(files.draft, known, block) for files, blocks in cuts for block in blocks)
        )
        parts, confirmed = list[Part](), list[bytes | None]()
        for files, blocks in cuts:
            outcomes = _native.confirm(list(islice(drafts, len(blocks))))
            own = [Part(files, block, before) for block, (before, _) in zip(blocks, outcomes, strict=True)]
            parts += own or [Part(files)]
            confirmed += [findings for _, findings in outcomes] or [None]
        pending = (part for part, findings in zip(parts, confirmed, strict=True) if findings is None)
        surveys = iter(self.attempt(partial(part.survey, known) for part in pending))
        return parts, [next(surveys) if findings is None else (findings, []) for findings in confirmed]


def _revisions(parts: Sequence[Part], surveys: Sequence[_Survey], known: bytes) -> list[bytes]:
    """The findings that call for another reading of a file. What follows one, or an error, in its file is void."""
    revisions: list[bytes] = []
    void: Files | None = None
    for part, survey in zip(parts, surveys, strict=True):
        if part.files is void:
            continue
        if isinstance(survey, _Failure):
            if not revisions:
                break
            void = part.files
        elif _native.revises(survey[0], known):
            revisions.append(survey[0])
            void = part.files
    return revisions


def _notes_on_obstacles(obstacles: Mapping[str, str | None], files: int) -> Iterator[str]:
    concerned: dict[str, list[str]] = {}
    for name, obstacle in obstacles.items():
        if obstacle:
            concerned.setdefault(obstacle, []).append(name)
    for obstacle, names in concerned.items():
        more = f" and {len(names) - 1} more" if len(names) > 1 else ""
        subject = "" if len(names) == files else f"{escaped(names[0])}{more}: "
        yield f"{subject}the file is read as one partition, because {obstacle}"
