import pytest

from heatsweep.results import fingerprint


@pytest.fixture
def package(tmp_path, monkeypatch):
    """Writes files into a stand-in package, and gives the fingerprint of its module `a.main`."""
    monkeypatch.setattr(fingerprint, "PACKAGE", tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    (tmp_path / "a").mkdir()
    for name in ("__init__", "a/__init__", "a/main", "a/near", "far", "unused"):
        (tmp_path / f"{name}.py").write_text("x = 1\n")

    def forget():
        fingerprint.numerical_fingerprint.cache_clear()
        fingerprint.package_fingerprint.cache_clear()
        fingerprint._read.cache_clear()

    def edited(name, text):
        (tmp_path / f"{name}.py").write_text(text)
        forget()
        return fingerprint.numerical_fingerprint("heatsweep.a.main")

    yield edited
    forget()


@pytest.mark.parametrize(
    ("text", "imported"),
    [
        ("from .near import x", "a/near"),
        ("from . import near", "a/near"),
        ("from ..far import x as y", "far"),
        ("import heatsweep.far", "far"),
        ("import os, heatsweep.a.near as near", "a/near"),
        ("from heatsweep import (  # a bracket ) in a comment\n    far,\n)", "far"),
        ("def f():\n    try: pass\n    except OSError: from heatsweep.far import x", "far"),
        ("x = 1", "a/__init__"),
    ],
)
def test_every_form_of_import_is_followed(package, text, imported):
    before = package("a/main", text)
    assert package("unused", "x = 2") == before
    assert package(imported, "x = 2") != before


def test_what_a_package_passes_on_is_followed(package):
    package("a/__init__", "from .near import x")
    assert package("a/main", "from heatsweep.a import x") != package("a/near", "x = 2")


def test_comments_docstrings_and_layout_do_not_count(package):
    plain = package("a/main", "def f(a):\n    return (a, 'text')")
    assert package("a/main", '"""Doc."""\n\ndef f(a):  # why\n    """Doc."""\n    return (\n a,\n "text",\n)') == plain
    assert package("a/main", "def f(a):\n    return (a, 'other')") != plain


def test_a_raised_message_does_not_count_but_its_kind_does(package):
    before = package("a/main", "raise ValueError(f'too hot at {x}', 3)")
    assert package("a/main", "raise ValueError('far too hot', 3)") == before
    assert package("a/main", "raise KeyError('far too hot', 3)") != before
    assert package("a/main", "raise ValueError('far too hot', 4)") != before


@pytest.mark.parametrize(
    ("file", "old", "new", "counts"),
    [
        ("problem/conditions.py", "#d55e00", "#000000", False),
        ("problem/conditions.py", "held at", "kept at", False),
        ("problem/conditions.py", "A fixed temperature", "A given temperature", False),
        ("problem/cases/case.py", "The most iterations to try", "Iterations", False),
        ("problem/problem.py", '        "boundary",', '        "mean",', True),
        ("problem/values/units.py", "5.670374419e-8", "5.67e-8", True),
    ],
)
def test_physics_counts_and_wording_does_not(tmp_path, monkeypatch, file, old, new, counts):
    module, text = "heatsweep." + file.removesuffix(".py").replace("/", "."), (fingerprint.PACKAGE / file).read_text()
    monkeypatch.setattr(fingerprint, "PACKAGE", tmp_path)
    (tmp_path / file).parent.mkdir(parents=True)
    digests = []
    for version in (text, text.replace(old, new)):
        (tmp_path / file).write_text(version)
        digests.append(fingerprint._read.__wrapped__(module).digest)
    assert old in text
    assert (digests[0] != digests[1]) == counts


def test_only_the_list_of_methods_imports_by_name():
    """The fingerprint cannot follow such an import, so a case's key names its method's module itself."""
    files = [
        file
        for file in fingerprint.PACKAGE.rglob("*.py")
        if {"import_module", "__import__"} & set(file.read_text().replace(".", " ").replace("(", " ").split())
        and "pipeline" not in file.parts  # which no solve imports
    ]
    assert [file.name for file in files] == ["catalogue.py"]


def test_a_fingerprint_is_kept_and_a_cache_that_is_damaged_or_absent_costs_only_time(package, tmp_path, monkeypatch):
    right = package("a/main", "x = 2")
    assert package("a/main", "x = 2") == right
    assert not fingerprint._read.cache_info().misses
    [file] = tmp_path.glob("cache/heatsweep/fingerprints/*")
    for damaged in (b"", b"\xff\xfe", file.read_bytes()[1:]):
        file.write_bytes(damaged)
        assert package("a/main", "x = 2") == right
    monkeypatch.setenv("XDG_CACHE_HOME", str(file))
    assert package("a/main", "x = 2") == right


def test_an_edit_while_a_process_runs_is_not_kept_as_the_old_code_s(package, tmp_path):
    package("a/main", "x = 2")
    (tmp_path / "a/near.py").write_text("x = 3")
    of_the_edit = fingerprint.numerical_fingerprint("heatsweep.a.near")
    package("a/near", "x = 1\n")
    assert fingerprint.numerical_fingerprint("heatsweep.a.near") != of_the_edit
