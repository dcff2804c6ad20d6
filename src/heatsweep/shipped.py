"""The workflow and the example studies: inside the package in a wheel, and beside `src` in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent.parent

WORKFLOW = _ROOT / "workflow"
EXAMPLES = _ROOT / "config" / "studies"
STARTER = _PACKAGE / "starter.yaml"
