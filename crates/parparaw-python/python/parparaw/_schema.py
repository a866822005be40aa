"""Other libraries' schemas as Arrow's. This needs pyarrow, so it is imported only for `schema=`."""

import sys
from typing import Any

import pyarrow as pa


def to_arrow(schema: Any) -> Any:
    """Takes what `pyarrow.schema` takes, and Polars' or pandas' types by column, as in `frame.dtypes`."""
    if hasattr(schema, "items") and not hasattr(schema, "__arrow_c_schema__"):
        schema = [(name, _arrow_type(kind)) for name, kind in schema.items()]
    return pa.schema(schema)


def _arrow_type(kind: Any) -> Any:
    library = getattr(kind, "__module__", type(kind).__module__).partition(".")[0]
    if library == "polars":
        return sys.modules["polars"].Series([], dtype=kind).to_arrow().type
    if library not in ("pandas", "numpy"):
        return kind
    if hasattr(kind, "pyarrow_dtype"):
        return kind.pyarrow_dtype
    if getattr(kind, "kind", None) == "O":
        return pa.string()
    if library == "numpy":
        return pa.from_numpy_dtype(kind)
    return pa.array(sys.modules["pandas"].Series([], dtype=kind)).type
