"""The table of when each switch switched."""

from heatsweep.accuracy.outcome import Outcome
from heatsweep.report.common.text import counted
from heatsweep.report.tables.cells import PageTable


def switching_tables(outcome: Outcome, most: int) -> list[PageTable]:
    """One case's switchings in the order of time, as far as the `most` that are shown. It is empty without switches."""
    if not outcome.switches:
        return []
    rows = sorted(
        (t, number, name, position)
        for number, (name, history) in enumerate(outcome.switches.items())
        for t, position in zip(history.times.tolist(), history.positions.tolist(), strict=True)
    )
    table = PageTable(["switch", "", f"t ({outcome.case.problem.units.time})"], 2)
    table.title = f"When the switches switched, in {outcome.case.name}"
    for t, _, name, position in rows[:most]:
        table.rows.append((outcome, [name, f"{'goes' if t else 'starts'} {'on' if position else 'off'}", f"{t:.6g}"]))
    table.note = "These times are the grid's own. Ask for a `time_to` to have one with its error."
    if len(rows) > most:
        table.note += f" Its dataset has {counted(len(rows) - most, 'later switching')} too."
    return [table]
