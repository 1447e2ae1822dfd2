"""Changed copies of dataclasses."""

from __future__ import annotations

from dataclasses import fields
from functools import cache
from typing import Any, TypeVar

Record = TypeVar("Record")


def replace(record: Record, **changes: Any) -> Record:
    """`dataclasses.replace` without the call of `__init__`, whose cost shows in small solves.

    Values of cached properties are not copied.
    """
    kind: Any = type(record)
    values, names = vars(record), _fields_of(kind)
    if not changes.keys() <= names:
        raise TypeError(f"{type(record).__name__} lacks one of the fields {', '.join(changes)}.")
    copy = object.__new__(type(record))
    if len(values) > len(names):
        values = {name: values[name] for name in names}
    vars(copy).update(values, **changes)
    return copy


@cache
def _fields_of(kind: Any) -> frozenset[str]:
    return frozenset(field.name for field in fields(kind))
