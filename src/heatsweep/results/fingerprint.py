"""Digests of heatsweep's own code, by which a result knows whether it is stale."""

import ast
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parent.parent


def digest(*parts: str | bytes) -> str:
    encoded = (part.encode() if isinstance(part, str) else part for part in parts)
    return hashlib.sha256(b"\0".join(encoded)).hexdigest()[:16]


@cache
def package_fingerprint() -> str:
    """Of every byte that the tables, figures and report depend on."""
    files = (file for pattern in ("*.py", "*.j2", "*.css", "*.js") for file in PACKAGE.rglob(pattern))
    return digest(*(file.read_bytes() for file in sorted(files)))


@cache
def numerical_fingerprint(*modules: str) -> str:
    """Of the modules and all that they import, so that an edit to one method leaves the others' cases alone.

    It is taken from the syntax trees, and so is blind to comments, docstrings and layout.
    """
    found: dict[str, str] = {}
    waiting = [(name, True) for name in modules]
    seen = set()
    while waiting:
        entry = name, is_used = waiting.pop()
        if entry in seen or (source := _read(name)) is None:
            continue
        seen.add(entry)
        found[name] = source.digest
        waiting += [(other, True) for other in (source.imports if is_used else source.imports_on_loading)]
        # Importing a module also loads the packages above it, though it calls none of their functions.
        waiting.append((name.rpartition(".")[0], False))
    return digest(*(f"{name} {found[name]}" for name in sorted(found)))


@dataclass(frozen=True)
class _Source:
    """One module: a digest of its code, and the modules that it imports anywhere, and outside its functions."""

    digest: str
    imports: tuple[str, ...]
    imports_on_loading: tuple[str, ...]


def _file(module: str) -> Path | None:
    top, *parts = module.split(".")
    path = PACKAGE.joinpath(*parts)
    files = (path / "__init__.py", path.with_name(f"{path.name}.py"))
    return next((file for file in files if top == "heatsweep" and file.is_file()), None)


@cache
def _read(module: str) -> _Source | None:
    if (file := _file(module)) is None:
        return None
    package = module if file.name == "__init__.py" else module.rpartition(".")[0]
    tree = ast.parse(file.read_bytes())
    imports, on_loading = [], []
    for statement, is_deferred in _statements(tree, False):
        names = _imported(statement, package)
        imports += names
        if not is_deferred:
            on_loading += names
    return _Source(digest(ast.unparse(tree)), tuple(imports), tuple(on_loading))


def _statements(node: ast.AST, is_deferred: bool) -> Iterator[tuple[ast.AST, bool]]:
    """Every statement, and whether it runs only later than the module's import. Removes the docstrings on its way."""
    is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for part in ("body", "orelse", "finalbody", "handlers", "cases"):
        block = getattr(node, part, [])
        block[:] = [statement for statement in block if not _is_remark(statement)]
        is_later = isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) or (is_for_types and part == "body")
        for statement in block:
            yield statement, is_deferred or is_later
            yield from _statements(statement, is_deferred or is_later)


def _is_remark(statement: ast.AST) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _imported(statement: ast.AST, package: str) -> list[str]:
    if isinstance(statement, ast.Import):
        return [alias.name for alias in statement.names]
    if not isinstance(statement, ast.ImportFrom):
        return []
    origin = resolve_name("." * statement.level + (statement.module or ""), package)
    members = (f"{origin}.{alias.name}" for alias in statement.names)
    return [member if _file(member) else origin for member in members]
