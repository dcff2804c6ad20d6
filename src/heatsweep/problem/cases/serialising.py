"""Cases as JSON, the form in which jobs receive them and datasets store them."""

from dataclasses import field
from functools import cache
from typing import Any

from pydantic import TypeAdapter

# For a dataclass with fields that are `stored_as` another name.
WRITES_STORED_NAMES = {"serialize_by_alias": True}


def stored_as(name: str, **options: Any) -> Any:
    """A dataclass field that datasets hold under another name, which can never change. `options` go to `field`."""
    return field(metadata={"alias": name}, **options)


@cache
def adapter(kind: Any) -> TypeAdapter[Any]:
    """Returns the pydantic adapter that reads and writes the type `kind` as JSON."""
    return TypeAdapter(kind)
