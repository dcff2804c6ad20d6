"""Files that stand under their final name only once they are whole."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL = ".partial"


def partial_name(path: Path) -> Path:
    """Return a hidden scratch path beside `path`, and make their folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    start = path.name[:50]  # at four bytes a letter, that leaves room within a file name's 255
    return path.with_name(f".{start}.{secrets.token_hex(4)}{PARTIAL}")


def publish(partial: Path, path: Path) -> None:
    # Small files skip the flush: it costs more than solving again, and a damaged one is noticed.
    """Give a scratch file that is whole its final name."""
    if partial.stat().st_size > 1_000_000:
        with partial.open("rb") as file:
            os.fsync(file.fileno())
    partial.replace(path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path to write, which takes the place of `path` if nothing goes wrong."""
    partial = partial_name(path)
    try:
        yield partial
        publish(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write_file(path: Path, content: str | bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)


def update_file(path: Path, content: bytes) -> None:
    """Write a file, unless it has this content already, so that it then keeps its modification time."""
    if not (path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content):
        write_file(path, content)
