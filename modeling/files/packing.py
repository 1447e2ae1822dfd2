"""Opening a packed file, which its first bytes tell, so that no read unpacks much more than asked.

The libraries are imported on demand, since Python can be built without some of them.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import PurePath
from typing import IO

from hitchcock.diagnosis.names import listed

_FORMATS = {"mps": "mps", "lp": "lp"} | dict.fromkeys(("min", "asn", "max", "dmx"), "dimacs")
_MARKS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\0|]\0\0",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "zstd": rb"\(\xb5/\xfd",
    "7-Zip": rb"7z\xbc\xaf",
    "RAR": rb"Rar!\x1a",
    "tar": rb"(?s).{257}ustar(\0|  \0)",
}
_MODULES = {"gzip": "gzip", "bzip2": "bz2", "xz": "lzma"}
_ENDING = re.compile(r"\.(gz|bz2|xz|lzma|zip)$", re.I)
LZMA_BYTES = 4096  # `zipfile` unpacks all of so many packed bytes, which may give 30 MB

Opened = tuple[Callable[[int], bytes], str]  # how to read the contents, and their name


def format_named(name: str) -> str | None:
    return _FORMATS.get(PurePath(name.lower()).suffix[1:])


@contextmanager
def unpacked(file: IO[bytes], name: str) -> Iterator[Opened]:
    file.seek(0)
    packer, name = _packer(file.read(16)), _ENDING.sub("", name)
    file.seek(0)
    if packer == "zip":
        yield from _from_zip(file, name)
    elif packer in _MODULES:
        with import_module(_MODULES[packer]).open(file) as stream:
            yield stream.read, name
    else:
        yield file.read, name


def require_unpacked(start: bytes) -> None:
    if packer := _packer(start):
        raise ValueError(
            f"it holds data packed by {packer}, and only one layer of gzip, bzip2, xz or zip "
            "is opened. Unpack it first."
        )


def _packer(start: bytes) -> str | None:
    return next((name for name, mark in _MARKS.items() if re.match(mark, start)), None)


def _from_zip(file: IO[bytes], name: str) -> Iterator[Opened]:
    """Its only file, or its only one with a model's extension. macOS adds hidden ones."""
    import zipfile

    with zipfile.ZipFile(file) as archive:
        files = [e for e in archive.infolist() if not re.search(r"(^|/)(\.[^/]*)?$", e.filename)]
        models = [each for each in files if format_named(each.filename)]
        if len(models or files) != 1:
            names = listed([repr(each.filename) for each in models or files]) or "no file"
            raise ValueError(f"the zip archive must hold one model, but it has {names}")
        (member,), name = models or files, models[0].filename if models else name
        if member.flag_bits & 1:
            raise ValueError("the zip archive needs a password. Unpack it first.")
        if (method := member.compress_type) == zipfile.ZIP_BZIP2:
            # `zipfile` would unpack gigabytes in one read, so it only hands over the packed bytes.
            member.compress_type, member.file_size = zipfile.ZIP_STORED, member.compress_size
            del member.CRC  # bzip2 has a checksum of its own
        with archive.open(member) as stream:
            if method == zipfile.ZIP_BZIP2:
                yield import_module("bz2").open(stream).read, name
            elif method == zipfile.ZIP_LZMA:
                yield lambda _: stream.read(LZMA_BYTES), name
            else:
                yield stream.read, name
