"""For each Arrow type that Spark lacks, the nearest that loses nothing."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from parparaw._errors import escaped

_WIDER = {
    pa.uint8(): (pa.int16(), "smallint"),
    pa.uint16(): (pa.int32(), "int"),
    pa.uint32(): (pa.int64(), "bigint"),
    pa.uint64(): (pa.decimal128(20, 0), "decimal(20,0)"),
}
_SHOWN = 10


def _nearest(kind: pa.DataType) -> tuple[pa.DataType, str | None]:
    """The type, and the reason for it unless Spark takes it for the same."""
    if kind in _WIDER:
        wider, word = _WIDER[kind]
        return wider, f"{word}, since Spark has no {kind}"
    if pa.types.is_time(kind):
        return pa.string(), "text, since Spark has no times of day"
    if pa.types.is_timestamp(kind) and kind.unit == "ns":
        return pa.string(), "text, since Spark has no nanoseconds; --time-unit us refuses them instead"
    if pa.types.is_timestamp(kind):
        return pa.timestamp("us", kind.tz and "UTC"), None
    return kind, None


def schema(own: pa.Schema) -> pa.Schema:
    return pa.schema([(field.name, _nearest(field.type)[0]) for field in own])


def notes(own: pa.Schema) -> Iterator[str]:
    concerned: dict[str, list[str]] = {}
    for field in own:
        if reason := _nearest(field.type)[1]:
            concerned.setdefault(reason, []).append(f"`{escaped(field.name)}`")
    for reason, names in concerned.items():
        subject = "each of the columns" if len(names) > 1 else "column"
        more = f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else ""
        yield f"{subject} {', '.join(names[:_SHOWN])}{more} is read as {reason}"


def convert(batch: pa.RecordBatch) -> pa.RecordBatch:
    return pa.RecordBatch.from_arrays(list(map(_cast, batch.columns)), schema=schema(batch.schema))


def _cast(array: pa.Array) -> pa.Array:
    nearest, _ = _nearest(array.type)
    if nearest == pa.string() and getattr(array.type, "tz", None):
        # Arrow would need a database of time zones to spell even UTC.
        text = array.view(pa.timestamp(array.type.unit)).cast(nearest)
        return pc.binary_join_element_wise(text, "Z", "")
    return array if nearest == array.type else array.cast(nearest)
