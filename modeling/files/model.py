"""What an MPS or LP file holds."""

from __future__ import annotations

from typing import NamedTuple

from hitchcock.backends.core.numeric import Bools
from hitchcock.backends.core.program import Program
from hitchcock.diagnosis.names import Names


class FileModel(NamedTuple):
    """A semi-continuous column is 0 or within its bounds; if also integer, it is semi-integer."""

    program: Program
    names: Names
    semi_continuous: Bools | None = None
