"""The workflow's configuration: `config/config.yaml`, or the `heatsweep` section of a parent workflow's."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heatsweep.errors import ResultsError
from heatsweep.shipped import EXAMPLES, WORKFLOW

CONFIG = Path("config/config.yaml")
SCHEMA = WORKFLOW / "schemas" / "config.schema.yaml"
PLANNED = {"planned": True, "results": "."}  # the settings that `heatsweep run` gives Snakemake


@dataclass(frozen=True)
class Settings:
    """The keys of workflow/schemas/config.schema.yaml.

    `is_planned` is set by `heatsweep run`, which has planned already and holds the lock.
    """

    studies: list[Path]
    results: Path
    max_job_minutes: float | None
    is_planned: bool

    @classmethod
    def of(cls, config: Any) -> "Settings":
        """Validates and reads a config. Keys that heatsweep does not know are left to whoever shares it."""
        own = config.get("heatsweep", config) if isinstance(config, dict) else config
        if own == PLANNED:
            return cls([], Path(), None, is_planned=True)

        import jsonschema

        try:
            jsonschema.validate(own, _read_yaml(SCHEMA))
        except jsonschema.ValidationError as error:
            where = ".".join(map(str, error.path)) or "keys"
            raise ResultsError(f"the config's {where}: {error.message}") from None
        names = own.get("studies", [])
        if not names and not own.get("planned"):
            raise ResultsError("the config lists no studies. Give `studies: [path/to/study.yaml]`")
        if not isinstance(names, list):
            names = [names]
        return cls(
            studies=[_study_path(str(name)) for name in names],
            results=Path(str(own.get("results", "results"))),
            max_job_minutes=own.get("max_job_minutes"),
            is_planned="planned" in own,
        )

    @classmethod
    def read(cls, path: Path) -> "Settings":
        return cls.of(_read_yaml(path))


def _study_path(name: str) -> Path:
    """The file that a config names. A bare name that is no file is that of a shipped example."""
    path = Path(name)
    return path if path.suffix or path.exists() else EXAMPLES / f"{name}.yaml"


def _read_yaml(path: Path) -> Any:
    from ruamel.yaml import YAML, YAMLError

    try:
        return YAML(typ="safe").load(path)
    except YAMLError as error:
        raise ResultsError(f"{path} is not valid YAML: {error}") from None
