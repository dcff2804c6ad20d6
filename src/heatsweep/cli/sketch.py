"""`heatsweep check --sketch`: draws a study as far as it can be understood, before any grid is made."""

from pathlib import Path

from heatsweep.cli.status import StatusLine
from heatsweep.errors import StudyError
from heatsweep.report.common.text import aligned
from heatsweep.report.preview import save_preview
from heatsweep.solvers.catalogue import methods
from heatsweep.study.drawings.overview import Overview, overview_of
from heatsweep.study.load import read_study
from heatsweep.study.parsing.document import read_document
from heatsweep.study.values.reader import Reader


def sketch_study(path: Path, picture: Path, status: StatusLine) -> None:
    """Writes the picture, and lists the faces of the study's drawings. The study's faults are left to the check."""
    reader = Reader(read_document(path), path.parent, None)
    try:
        study = read_study(reader, path.stem, methods())
    except StudyError:
        study = None
    if study and not reader.domain:
        study = None
    drawings = [overview_of(name, reader.units.length, *taken) for name, taken in reader.drawings.items()]
    if not study and not drawings:
        status.say([f"{picture} is not written, since the study's faults leave nothing to draw."], err=True)
        return
    save_preview(picture, study, drawings, is_faulty=bool(reader.document.faults))
    status.say([*(line for drawing in drawings for line in _face_table(drawing)), f"Wrote {picture}"])


def _face_table(drawing: Overview) -> list[str]:
    """Lists the faces under their numbers in the picture, each with a point that serves as its `at`."""
    rows = [["face", "at", f"area ({drawing.unit}²)", "layers"]]
    for number, face in enumerate(drawing.faces, 1):
        across, up = face.at
        rows.append([str(number), f"[{across:.15g}, {up:.15g}]", f"{face.area:.6g}", ", ".join(face.layers)])
    lines = aligned(rows) if drawing.faces else []
    if drawing.loose_ends.size:
        lines.append(f"{drawing.loose_ends.size:,} loose end(s) are ringed in the picture")
    if drawing.remark:
        lines.append(drawing.remark)
    return [f"{drawing.name}:", *(f"  {line}" for line in lines)]
