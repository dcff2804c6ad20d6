"""Fills the page templates. Everything put into them is escaped, so users' text stays text."""

from pathlib import Path
from typing import Any

import jinja2

from heatsweep.report.common.text import counted


def filled(template: str, **values: Any) -> str:
    """Renders the file of that name in templates/ with these values."""
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template).render(counted=counted, **values)
