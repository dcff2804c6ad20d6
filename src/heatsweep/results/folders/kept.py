"""The index beside a study that is kept with its results, which says where the files that it names are now."""

import json
from pathlib import Path

INDEX = "files.json"


def read_index(folder: Path) -> tuple[Path, dict[str, Path]] | None:
    """The kept study, and each of its files by the name that the study gives it. None without a sound index."""
    try:
        index = json.loads((folder / INDEX).read_bytes())
        files = {written: folder / Path(name).name for written, name in index["files"].items()}
        return folder / Path(index["study"]).name, files
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
