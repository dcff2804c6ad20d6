"""Digests of heatsweep's own code, by which a result knows whether it is stale."""

import ast
import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

from heatsweep.results.atomic import write_file

PACKAGE = Path(__file__).parent.parent
_WORDING = ("description", "wording", "legend", "colour")  # the arguments of a declaration that only people read


def digest(*parts: str | bytes) -> str:
    encoded = (part.encode() if isinstance(part, str) else part for part in parts)
    return hashlib.sha256(b"\0".join(encoded)).hexdigest()[:16]


@cache
def package_fingerprint() -> str:
    """Digest every byte of the package, since the tables, figures and report may depend on any."""
    files = (file for pattern in ("*.py", "*.j2", "*.css", "*.js") for file in PACKAGE.rglob(pattern))
    return digest(*(part for file in sorted(files) for part in (str(file.relative_to(PACKAGE)), file.read_bytes())))


@cache
def numerical_fingerprint(*modules: str) -> str:
    """Digest the modules and all that they import, so that an edit to one method leaves the others' cases alone.

    It is taken from the syntax trees, and so is blind to comments, docstrings and layout. The messages that are raised
    and the wording of study keys are left out too, since no dataset holds them.

    Parsing takes a second, so the digest is kept in the user's cache, under a name that any edit to the package
    changes. A cache that is damaged or cannot be written costs only time.
    """
    package = package_fingerprint()
    name = digest(package, sys.version, *modules)  # each Python writes syntax trees in its own way
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    file = Path(user_cache, "heatsweep", "fingerprints", name)
    with suppress(OSError, ValueError):
        kept, check = file.read_text().split()
        if check == digest(name, kept):
            return kept
    fingerprint = _parsed_fingerprint(modules)
    # Code that was edited while this process ran is not the code that the name stands for.
    if file.is_absolute() and package_fingerprint.__wrapped__() == package:
        with suppress(OSError):
            write_file(file, f"{fingerprint} {digest(name, fingerprint)}")
    return fingerprint


def _parsed_fingerprint(modules: tuple[str, ...]) -> str:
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
        if isinstance(statement, ast.Raise) and isinstance(statement.exc, ast.Call):
            statement.exc.args = [one for one in statement.exc.args if not _is_text(one)]
        names = _imported(statement, package)
        imports += names
        if not is_deferred:
            on_loading += names
    if module.startswith("heatsweep.problem."):  # where study keys are declared; walking every tree would be slow
        _remove_wording(tree)
    return _Source(digest(ast.unparse(tree)), tuple(imports), tuple(on_loading))


def _statements(node: ast.AST, is_deferred: bool) -> Iterator[tuple[ast.AST, bool]]:
    """Yield every statement, and whether it runs only after the module's import. Removes docstrings on its way."""
    is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for part in ("body", "orelse", "finalbody", "handlers", "cases"):
        block = getattr(node, part, [])
        block[:] = [statement for statement in block if not _is_remark(statement)]
        is_later = isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) or (is_for_types and part == "body")
        for statement in block:
            yield statement, is_deferred or is_later
            yield from _statements(statement, is_deferred or is_later)


def _remove_wording(tree: ast.Module) -> None:
    """Remove what declarations say to people. How a stored key is read shows in the case, which is hashed itself."""
    for call in ast.walk(tree):
        if isinstance(call, ast.Call):
            call.keywords = [keyword for keyword in call.keywords if keyword.arg not in _WORDING]
            if isinstance(call.func, ast.Name) and call.func.id == "stored":
                call.args = call.args[1:]


def _is_text(node: ast.expr) -> bool:
    return isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str))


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
