"""A file's text, however it was saved."""

from __future__ import annotations

import codecs
import gzip
import io
import zlib
from pathlib import Path
from typing import IO

MOST_BYTES = 2**30
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class FileError(ValueError):
    def __init__(self, path: Path, line: int | None, problem: str) -> None:
        super().__init__(f"{path}{'' if line is None else f', line {line}'}: {problem}")


def read_lines(path: Path) -> list[str]:
    try:
        with path.open("rb") as file:
            source: IO[bytes] = file if file.seekable() else io.BytesIO(file.read(MOST_BYTES + 1))
            data = _contents(source, path)
    except (OSError, EOFError, zlib.error) as error:
        raise FileError(
            path, None, f"it cannot be read: {getattr(error, 'strerror', None) or error}"
        ) from None
    return _decoded(data).replace("\r\n", "\n").replace("\r", "\n").replace("\x1a", "").split("\n")


def _contents(file: IO[bytes], path: Path) -> bytes:
    """The size is found first, keeping nothing, so that a file too large takes no memory."""
    is_packed, size = file.read(2) == b"\x1f\x8b", file.seek(0, io.SEEK_END)
    file.seek(0)
    source = gzip.GzipFile(fileobj=file) if is_packed else file
    if is_packed:
        size = 0
        while size <= MOST_BYTES and (piece := source.read(2**20)):
            size += len(piece)
        source.seek(0)
    if size > MOST_BYTES:
        raise FileError(path, None, f"it holds more than the limit of {MOST_BYTES:,} bytes of text")
    return source.read(size)


def _decoded(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if 0 in data[:2]:  # UTF-16 without its mark
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
