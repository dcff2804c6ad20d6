"""An archive's RO-Crate 1.1 metadata."""

from datetime import UTC, datetime
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import quote

from heatsweep.results.folders.summary import Summary

CRATE = "ro-crate-metadata.json"
_SPECIFICATION = "https://w3id.org/ro/crate/1.1"
_MEDIA_TYPES = {
    ".nc": "application/x-netcdf",
    ".csv": "text/csv",
    ".md": "text/markdown",
    ".html": "text/html",
    ".png": "image/png",
    ".gif": "image/gif",
    ".json": "application/json",
    ".whl": "application/zip",
    ".txt": "text/plain",
    ".yaml": "application/yaml",
}


def _link(name: str) -> dict[str, str]:
    return {"@id": quote(name)}


def describe(
    summary: Summary, members: dict[str, tuple[str, int]], licence: str | None, creators: tuple[str, ...]
) -> dict[str, Any]:
    """The content of ro-crate-metadata.json. `members` holds each file's SHA-256 and size, by its name."""
    descriptor = {"@id": CRATE, "@type": "CreativeWork", "conformsTo": {"@id": _SPECIFICATION}, "about": {"@id": "./"}}
    licence_id = licence if licence and "://" in licence else "#licence"
    terms = {"@id": licence_id, "@type": "CreativeWork", "name": licence or "No licence is stated"}
    people = [{"@id": f"#creator-{n}", "@type": "Person", "name": name} for n, name in enumerate(creators, 1)]
    root = {
        "@id": "./",
        "@type": "Dataset",
        "name": summary.title,
        "description": (
            f"Finite-difference solutions of the heat-conduction study '{summary.name}': {len(summary.cases)} cases as "
            "CF-netCDF, with tables, figures and the study that made them. Open report.html first."
        ),
        "datePublished": datetime.now(UTC).date().isoformat(),
        "license": {"@id": licence_id},
        "mentions": {"@id": "#run"},
        "hasPart": [_link(name) for name in members],
    }
    if people:
        root["author"] = [{"@id": person["@id"]} for person in people]
    software = {
        "@id": "#heatsweep",
        "@type": "SoftwareApplication",
        "name": "heatsweep",
        "version": summary.versions.get("heatsweep"),
    }
    run = {
        "@id": "#run",
        "@type": "CreateAction",
        "name": "heatsweep run",
        "instrument": {"@id": "#heatsweep"},
        "object": [_link(name) for name in members if name.startswith("study/")],
        "result": [_link(name) for name in summary.cases.values()],
    }
    files = [_file(name, checksum, size) for name, (checksum, size) in members.items()]
    return {
        "@context": [f"{_SPECIFICATION}/context", {"sha256": "http://schema.org/sha256"}],
        "@graph": [descriptor, root, terms, software, run, *people, *files],
    }


def _file(name: str, checksum: str, size: int) -> dict[str, str]:
    return {
        **_link(name),
        "@type": "File",
        "name": name,
        "encodingFormat": _MEDIA_TYPES.get(PurePosixPath(name).suffix, "application/octet-stream"),
        "contentSize": str(size),
        "sha256": checksum,
    }
