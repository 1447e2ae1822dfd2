"""LP files."""

from __future__ import annotations

from hitchcock.files.model import FileModel
from hitchcock.files.text import Text


def read_lp(text: Text) -> FileModel:
    from hitchcock.files.by_highs import read_by_highs

    return FileModel(*read_by_highs(text.path, [line for _, line in text.lines()], "lp"))
