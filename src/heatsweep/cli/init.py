"""`heatsweep init`: writes a study to start from."""

import shlex
from pathlib import Path

import click

from heatsweep.errors import Fault, StudyError
from heatsweep.refusals import Refusal, choose
from heatsweep.shipped import EXAMPLES, STARTER


def write_study(name: Path, example: str | None) -> None:
    """Copies the starter study, or the shipped `example`, to `name`.yaml, with any drawing. It overwrites no file."""
    path = name if name.suffix.lower() in (".yaml", ".yml") else Path(f"{name}.yaml")
    origin = STARTER
    try:
        if example is not None:
            examples = sorted(file.stem for file in EXAMPLES.glob("*.yaml"))
            chosen = choose("example", Path(example).name.removesuffix(".yaml"), examples)
            origin = EXAMPLES / f"{chosen}.yaml"
        if path.exists():
            raise Refusal("exists already, and is left as it is. Choose another name")
        drawing = origin.with_suffix(".dxf")
        copy = path.with_name(drawing.name)
        if drawing.exists() and copy.exists() and copy.read_bytes() != drawing.read_bytes():
            raise Refusal(f"needs the example's {copy.name}, and another file has that name. Choose another folder")
    except Refusal as refusal:
        raise StudyError([Fault(str(path), None, "", str(refusal))]) from None
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(origin.read_bytes())
    if drawing.exists():
        copy.write_bytes(drawing.read_bytes())
    argument = f"./{path}" if str(path).startswith("-") else str(path)  # which would be read as an option
    click.echo(f"Wrote {path}. Edit it, then: heatsweep run {shlex.quote(argument)}")
