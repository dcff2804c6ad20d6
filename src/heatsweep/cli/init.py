"""`heatsweep init`: writes a study to start from."""

import shlex
from pathlib import Path

import click

from heatsweep.errors import Fault, StudyError
from heatsweep.refusals import Refusal, choose
from heatsweep.shipped import EXAMPLES, STARTER


def write_study(name: Path, example: str | None) -> None:
    """Copies the starter study, or the shipped `example`, to `name`.yaml. It never overwrites a file."""
    path = name if name.suffix.lower() in (".yaml", ".yml") else Path(f"{name}.yaml")
    origin = STARTER
    try:
        if example is not None:
            examples = sorted(file.stem for file in EXAMPLES.glob("*.yaml"))
            chosen = choose("example", Path(example).name.removesuffix(".yaml"), examples)
            origin = EXAMPLES / f"{chosen}.yaml"
        if path.exists():
            raise Refusal("exists already, and is left as it is. Choose another name")
    except Refusal as refusal:
        raise StudyError([Fault(str(path), None, "", str(refusal))]) from None
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(origin.read_bytes())
    argument = f"./{path}" if str(path).startswith("-") else str(path)  # which would be read as an option
    click.echo(f"Wrote {path}. Edit it, then: heatsweep run {shlex.quote(argument)}")
