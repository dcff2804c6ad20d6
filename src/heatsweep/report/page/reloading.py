"""Makes a page reload itself when its file is written anew."""

import re
import secrets
from pathlib import Path

_SCRIPT = Path(__file__).parent / "templates" / "reload.js"
_HEAD = '<meta charset="utf-8">\n'
_ADDED = re.compile(r'<script id="reload".*?</script>\n', re.DOTALL)


def self_reloading(page: str) -> str:
    """Adds the script that watches the file. It comes first, since it stops the rest loading when it only looks."""
    script = f'<script id="reload" data-edition="{secrets.token_hex(8)}">\n{_SCRIPT.read_text()}</script>\n'
    return page.replace(_HEAD, _HEAD + script, 1)


def without_reloading(page: str) -> str:
    return _ADDED.sub("", page, count=1)
