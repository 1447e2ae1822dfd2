"""A file's text as a stream, however it was saved."""

from __future__ import annotations

import codecs
import io
import os
import select
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path

from hitchcock.files.packing import require_unpacked, unpacked

MOST_BYTES = 2**30
LONGEST_LINE = 2**28  # some programs write a whole row of an LP file on one line
CHUNK_BYTES = 2**20
SECONDS_BETWEEN_CHECKS = 0.05
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class FileError(ValueError):
    def __init__(self, path: Path, line: int | None, problem: str) -> None:
        super().__init__(f"{path}{'' if line is None else f', line {line}'}: {problem}")


class Text:
    """A file that can be read any number of times. `checkpoint` may raise to end the reading."""

    def __init__(self, path: Path, checkpoint: Callable[[], object] = lambda: None) -> None:
        self.path, self.checkpoint = path, checkpoint
        self.warnings: list[str] = []
        self.name, self._source = path.name, path  # the name of what a packed file holds
        try:
            self._copy_if_pipe()
        except OSError as error:
            raise self._unreadable(error) from None
        self._encoding = self._detect_encoding()

    def chunks(self) -> Iterator[tuple[int, str]]:
        """A line number, and about a megabyte of whole lines from there, each with its "\\n"."""
        number, unfinished, length = 1, list[str](), 0
        for piece in self._decoded():
            end = piece.rfind("\n") + 1
            if length + (piece.find("\n") if end else len(piece)) > LONGEST_LINE:
                problem = f"the line is longer than the limit of {LONGEST_LINE:,} characters"
                raise FileError(self.path, number, problem)
            if end:
                chunk = "".join([*unfinished, piece[:end]])
                unfinished, length = [], 0
                yield number, chunk
                number += piece.count("\n")
            unfinished.append(piece[end:])
            length += len(piece) - end
        if length:
            chunk, unfinished = "".join([*unfinished, "\n"]), []
            yield number, chunk

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line's number, and the line without its ending."""
        for first, chunk in self.chunks():
            yield from enumerate(chunk.split("\n")[:-1], first)

    def warn(self, line: int, warning: str) -> None:
        """Record a warning about text that is left out, or that may not mean what was intended."""
        self.warnings.append(f"{self.path}, line {line}: warning: {warning}")

    def _decoded(self) -> Iterator[str]:
        characters = codecs.getincrementaldecoder(self._encoding)("replace")
        decoder = io.IncrementalNewlineDecoder(characters, translate=True)
        for piece in self._pieces():
            yield decoder.decode(piece).replace("\x1a", "")
        yield decoder.decode(b"", final=True)

    def _pieces(self) -> Iterator[bytes]:
        for piece in self._unpacked():
            self.checkpoint()
            yield piece

    def _unpacked(self) -> Iterator[bytes]:
        try:
            with self._source.open("rb") as file, unpacked(file, self.path.name) as found:
                read, self.name = found
                require_unpacked(piece := read(CHUNK_BYTES))
                while piece:
                    yield piece
                    piece = read(CHUNK_BYTES)
        except MemoryError:
            raise
        except Exception as error:  # each library has errors of its own for a damaged file
            raise self._unreadable(error) from None

    def _copy_if_pipe(self) -> None:
        with self.path.open("rb") as file:
            if file.seekable():
                return
            folder = tempfile.mkdtemp()
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
            self._source = Path(folder, "input")
            with self._source.open("wb") as copy:
                while piece := self._next_from_pipe(file.fileno()):
                    copy.write(piece)
                    self._check_size(copy.tell())

    def _next_from_pipe(self, pipe: int) -> bytes:
        """The time limit holds while the writer is silent, except on Windows."""
        self.checkpoint()
        while os.name != "nt" and not select.select([pipe], [], [], SECONDS_BETWEEN_CHECKS)[0]:
            self.checkpoint()
        return os.read(pipe, CHUNK_BYTES)

    def _detect_encoding(self) -> str:
        """Also checks the size. This pass keeps nothing, so a huge file takes no memory."""
        size, encoding, utf8 = 0, None, codecs.getincrementaldecoder("utf-8")()
        for piece in self._pieces():
            if not size:
                encoding = _wide_encoding(piece)
            size += len(piece)
            self._check_size(size)
            try:
                if encoding is None:
                    utf8.decode(piece)
            except UnicodeDecodeError:
                encoding = "cp1252"
        return encoding or ("cp1252" if utf8.getstate()[0] else "utf-8-sig")

    def _check_size(self, size: int) -> None:
        if size > MOST_BYTES:
            problem = f"it holds more than the limit of {MOST_BYTES:,} bytes of text"
            raise FileError(self.path, None, problem)

    def _unreadable(self, error: Exception) -> FileError:
        reason = getattr(error, "strerror", None) or error
        return FileError(self.path, None, f"it cannot be read: {reason}")


def has_only_comments(chunk: str, mark: str) -> bool:
    """A quick test, which may say no to a mixture of comments and blank lines."""
    return chunk.isspace() or (
        chunk.startswith(mark) and chunk.count("\n" + mark) == chunk.count("\n") - 1
    )


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if 0 in start[:2]:  # UTF-16 without its mark
        return "utf-16-le" if start[0] else "utf-16-be"
    return None
