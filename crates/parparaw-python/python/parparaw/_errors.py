"""Exceptions and warnings."""

import inspect
import warnings
from collections.abc import Iterable


class Error(Exception):
    """A failure, with its place in the input where there is one. A failure to read is an `OSError`."""

    __module__ = "parparaw"

    file: str | None = None
    """The name of the file or stream."""
    line: int | None = None
    """The physical line in the original input, counted from 1."""
    column: str | None = None
    """The name of the column."""


class DataError(Error, ValueError):
    """The input is not what the format and the options allow."""

    __module__ = "parparaw"


class OptionError(Error, ValueError):
    """An option has a wrong value, or does not fit the input or the other options."""

    __module__ = "parparaw"


class DeviceError(Error, RuntimeError):
    """The GPU is missing or failed."""

    __module__ = "parparaw"


class Note(UserWarning):
    """A guess that was made or a change to the data, with the option that decides otherwise."""

    __module__ = "parparaw"


def escaped(name: str) -> str:
    """A name for a message, with its control characters spelt as the library spells them."""
    short = {"\t": "\\t", "\n": "\\n", "\r": "\\r"}
    return "".join(it if it.isprintable() else short.get(it, f"\\u{{{ord(it):x}}}") for it in name)


def warn(notes: Iterable[str]) -> None:
    """Issues each note as a warning, from the first caller outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for note in notes:
        # An empty table speaks for itself, and must not stop a program whose warnings are errors.
        if "there are no records under the header" not in note:
            warnings.warn(note, Note, stacklevel=level)
