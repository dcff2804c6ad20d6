"""An archive's RO-Crate 1.1 metadata."""

from datetime import UTC, datetime
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import quote

from heatsweep.results.folders.credits import Credits
from heatsweep.results.folders.readme import description_of
from heatsweep.results.folders.software import FOLDER as SOFTWARE
from heatsweep.results.folders.summary import Summary

CRATE = "ro-crate-metadata.json"
_SPECIFICATION = "https://w3id.org/ro/crate/1.1"
_MEDIA_TYPES = {
    ".nc": "application/x-netcdf",
    ".csv": "text/csv",
    ".md": "text/markdown",
    ".html": "text/html",
    ".png": "image/png",
    ".pdf": "application/pdf",
    ".svg": "image/svg+xml",
    ".gif": "image/gif",
    ".json": "application/json",
    ".whl": "application/zip",
    ".txt": "text/plain",
    ".yaml": "application/yaml",
}


def _link(name: str) -> dict[str, str]:
    return {"@id": quote(name)}


def describe(summary: Summary, members: dict[str, tuple[str, int]], credits: Credits, ended: str) -> dict[str, Any]:
    """The content of ro-crate-metadata.json.

    `members` holds each file's SHA-256 and size, by its name. `ended` is when the run ended, in ISO 8601.
    """
    descriptor = {"@id": CRATE, "@type": "CreativeWork", "conformsTo": {"@id": _SPECIFICATION}, "about": {"@id": "./"}}
    licence_id = credits.licence_address or "#licence"
    terms = {"@id": licence_id, "@type": "CreativeWork", "name": credits.licence or "No licence is stated"}
    if credits.licence_address:
        terms["url"] = credits.licence_address
    people = [
        {"@id": creator.orcid or f"#creator-{number}", "@type": "Person", "name": creator.name}
        for number, creator in enumerate(credits.creators, 1)
    ]
    root = {
        "@id": "./",
        "@type": "Dataset",
        "name": summary.title,
        "description": description_of(summary, credits),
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
        # heatsweep has no home page, so this leads to the copy in the archive.
        "url": next(quote(name) for name in members if name.startswith(f"{SOFTWARE}/")),
        "version": summary.versions.get("heatsweep"),
    }
    run = {
        "@id": "#run",
        "@type": "CreateAction",
        "name": "heatsweep run",
        "endTime": ended,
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
