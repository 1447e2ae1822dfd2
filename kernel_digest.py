"""A fingerprint of what a kernel is compiled from.

setup.py compiles it into each build of the kernel, and the tests look for it there.
"""

import hashlib
import re
from pathlib import Path

_CIMPORT = re.compile(
    r"^from (?:cython\.cimports\.(hitchcock\S+) import|(hitchcock\S+) cimport)", re.M
)


def inputs_of(source: Path, root: Path) -> set[Path]:
    """The kernel, its own .pxd file, and those that they cimport, directly or not."""
    found, waiting = set(), [source, source.with_suffix(".pxd")]
    while waiting:
        if (path := waiting.pop()) not in found and path.exists():
            found.add(path)
            for names in _CIMPORT.findall(path.read_text(encoding="utf-8")):
                _, *parts = "".join(names).split(".")
                top = [] if parts[0] in ("backends", "translators") else ["modeling"]
                waiting.append(root.joinpath(*top, *parts).with_suffix(".pxd"))
    return found


def digest_of(source: Path, root: Path) -> str:
    texts = sorted(path.read_text(encoding="utf-8") for path in inputs_of(source, root))
    return hashlib.sha256("".join(texts).encode()).hexdigest()
