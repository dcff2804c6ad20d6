"""An archive's README: what is in it, and how to open it and run it again."""

import shlex
from collections.abc import Collection

from heatsweep.results.folders.credits import Credits
from heatsweep.results.folders.summary import Summary

README = "README.md"
_MEMBERS = {
    "report.html": "the findings, the problem and the figures on one page, which works offline",
    "study/": "the study, with every file that it reads",
    "cases/": "a netCDF dataset of the temperature `u` and the heat fluxes for each case, following CF-1.11",
    "cases.csv": "each case, its status and its file",
    "answers.csv": "the answers, with their estimated errors",
    "stations.csv": "the temperatures at the stations, with their estimated errors",
    "heat_flow.csv": "the heat flow into the body through each boundary, likewise",
    "convergence.csv": "the observed orders of convergence",
    "found.csv": "the values that were found or fitted",
    "residuals.csv": "the readings beside the model",
    "uncertainty.csv": "the spread over the samples",
    "sensitivity.csv": "the share of that spread which each parameter causes",
    "sweep.nc": "the values of all the cases as one netCDF dataset",
    "tables/": "tables as a textbook prints them",
    "figures/": "the report's figures",
    "sheets/": "a printed page for each variant",
    "extra/": "further files from the archive's maker",
    "summary.json": "how the run went",
    "requirements.txt": "the versions of the software that made the results",
    "software/": "the heatsweep that made this archive, as a wheel",
}


def description_of(summary: Summary, credits: Credits) -> str:
    return credits.description or (
        f"Finite-difference solutions of the heat-conduction study '{summary.name}': {len(summary.cases)} cases as "
        "CF-netCDF, with tables, figures and the study that made them. Open report.html first."
    )


def readme(summary: Summary, credits: Credits, members: Collection[str], python: str) -> str:
    """The text of the README. `members` are the names of the archive's files, and `python` is the run's version."""
    people = [f"{one.name} (<{one.orcid}>)" if one.orcid else one.name for one in credits.creators]
    licence = credits.licence or "none is stated"
    if credits.licence_address not in (None, licence):
        licence += f" (<{credits.licence_address}>)"
    facts = [f"- Creators: {'; '.join(people)}"] if people else []
    facts += [f"- Licence: {licence}", f"- Made with heatsweep {summary.versions.get('heatsweep', '')}".rstrip()]
    facts.append(f"- Cases: {len(summary.cases)} solved, {len(summary.skipped)} skipped, {len(summary.failed)} failed")
    if summary.headline:
        facts.append(f"- First finding: {summary.headline}")
    rows = [f"| `{name}` | {what} |" for name, what in _MEMBERS.items() if any(one.startswith(name) for one in members)]
    return _TEXT.format(
        title=" ".join(summary.title.split()),
        description=description_of(summary, credits),
        facts="\n".join(facts),
        rows="\n".join(rows),
        python=".".join(python.split(".")[:2]),
        study=shlex.quote(f"study/{summary.name}.yaml"),
    )


_TEXT = """\
# {title}

{description}

{facts}

## What is in it

| file | holds |
|---|---|
{rows}
| `SHA256SUMS`, `ro-crate-metadata.json` | checksums, and RO-Crate 1.1 metadata |

## How to open it

Open `report.html` in a browser, the CSV files in a spreadsheet, and the datasets with any reader of netCDF, such as
xarray or ParaView. With heatsweep, from the zip file or from the folder that it was unpacked into:

```python
import heatsweep

with heatsweep.open_results(".") as results:
    print(results.table("stations"))
    print(results.fields(on="finest"))
```

## How to check it, and run it again

In the unpacked folder, with Python {python}:

```sh
sha256sum --check SHA256SUMS
pip install -r requirements.txt
heatsweep run {study}
```

That writes new results into `results/`. `heatsweep verify ARCHIVE.zip --rerun` solves every case again, and compares it
with the stored one.
"""
