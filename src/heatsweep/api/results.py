"""A study's results, wherever they are kept."""

import html
import io
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from heatsweep.api.fields import sweep_fields
from heatsweep.api.stores import Store
from heatsweep.errors import ResultsError
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.figures import checked_levels, size_in_inches
from heatsweep.report.common.text import counted
from heatsweep.report.tables.csv_files import FORMULA_STARTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NAMES = (
    "case",
    "material",
    "label",
    "station",
    "boundary",
    "answer",
    "quantity",
)  # columns, whose cells may be digits


class Results(Mapping[str, xr.Dataset]):
    """A solved study: a mapping from the name of each solved case to its dataset.

    `sweep`, `fields`, `table` and `plot` take in the whole study. Fields that are in files are read on demand, so use
    it in a `with` block or call `close`, and `load` whatever must outlive that.

    The examples of its methods are of this study:

    >>> plate = heatsweep.solve({
    ...     "domain": {"x": [0, 1], "y": [0, 1]},
    ...     "boundaries": {"top": {"temperature": 100}, "others": {"temperature": 0}},
    ...     "sweep": {"material": ["copper", "glass"], "resolution": [4, 8, 16]},
    ...     "stations": {"centre": {"x": 0.5, "y": 0.5}},
    ... })
    >>> list(plate)[:2]
    ['copper_auto_4', 'copper_auto_8']
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._names = dict.fromkeys(store.solved)
        self.name = store.name
        self.title = store.title

    @property
    def sweep(self) -> xr.Dataset:
        """The stations, heat flows and answers with their errors, with a dimension for each axis of the sweep."""
        return self._store.sweep()

    def fields(self, on: str | Case | None = None, **selection: Any) -> xr.Dataset:
        """The fields of the selected cases as one Dataset, with the sweep's dimensions before those of a field.

        Each keyword is a column of the sweep, with a value, a list or a slice. One value drops the dimension. A
        keyword such as `t` or `x` is passed on to the Dataset's `sel`. A case that was not solved is NaN.

        Cases on different grids need `on`: "finest", or the name of a case. They are then interpolated linearly to the
        nodes of that one, and the fluxes of a body that does not conduct alike everywhere are left out. Values are
        read, and interpolated, only when they are used.

        >>> plate.fields(material="copper", method="auto", resolution=8).u.dims
        ('y', 'x')
        >>> dict(plate.fields(on="finest", method="auto").sizes)
        {'material': 2, 'resolution': 3, 'y': 17, 'x': 17}
        """
        return sweep_fields(self._store, None if on is None else _name_of(on), selection)

    def table(self, name: str) -> pd.DataFrame:
        """One of the CSV tables, such as "answers", "stations", "heat_flow" or "cases".

        >>> plate.table("stations").query("station == 'centre'").temperature.round(6).tolist()
        [25.0, 25.0, 25.0, 25.0, 25.0, 25.0]
        """
        name = name.removesuffix(".csv")
        if name not in self._store.table_names:
            raise ResultsError(f"there is no table '{name}'. There are: {', '.join(sorted(self._store.table_names))}")
        text = io.StringIO(self._store.table_text(name))
        # Only an empty cell is missing: a material may be called NA.
        table = pd.read_csv(
            text, dtype=dict.fromkeys(_NAMES, str), keep_default_na=False, na_values=[""], low_memory=False
        )
        for column in table.select_dtypes(exclude="number"):
            table[column] = table[column].map(_unguarded, na_action="ignore")
        return table.rename(columns=_unguarded)

    def plot(
        self,
        figure: str,
        case: str | Case | None = None,
        ax: "Axes | None" = None,
        *,
        time: float | None = None,
        size: tuple[float, float] | str | None = None,
        levels: int | Iterable[float] | None = None,
        titles: bool | None = None,
    ) -> "Figure":
        """Draw one of the report's figures, such as "contours", "streamlines" or "error-against-spacing".

        `case` is by default the one that the report features, and `time` stands for the nearest saved time. The figure
        is drawn into `ax` if that is given, and otherwise is a new one, of a `size` in inches or such as "12x8cm".
        `levels` are the isotherms' temperatures, or about how many there are. Pyplot is not used.

        >>> plate.plot("contours", case="copper_auto_8").axes[0].get_title()
        'copper, auto, 8 intervals'
        """
        from heatsweep.api.plotting import chosen_subjects
        from heatsweep.report.figures.hosting import hosted
        from heatsweep.report.figures.on_request import drawn_figure

        changes: dict[str, Any] = {} if titles is None else {"has_titles": titles}
        if size:
            changes["size"] = size_in_inches(size) if isinstance(size, str) else size
        if time is not None:
            changes["times"] = (time,)
        if isinstance(levels, Iterable):
            changes["levels"] = checked_levels(list(map(float, levels)), is_list=True)
        elif levels is not None:
            changes["levels"] = checked_levels([levels], is_list=False)
        [subject] = chosen_subjects(self._store, figure, None if case is None else _name_of(case), changes)
        with hosted(ax):
            drawn = drawn_figure(subject)
        return (ax and ax.get_figure(root=True)) or drawn

    def __getitem__(self, name: str | Case) -> xr.Dataset:
        return self._store.dataset(_name_of(name))

    def __contains__(self, name: object) -> bool:
        return (name.name if isinstance(name, Case) else name) in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def _counts(self) -> str:
        unsolved = len(self._store.unsolved)
        return f"{counted(len(self), 'case')} solved" + (f", {unsolved:,} skipped or failed" if unsolved else "")

    def __repr__(self) -> str:
        return "\n".join([f"<heatsweep results {self.name!r}: {self._counts()}>", *self._store.lines])

    def _repr_html_(self) -> str:
        tables = " | ".join(f'"{name}"' for name in sorted(self._store.table_names))
        calls = f"[case] .sweep .fields() .plot(figure) .table({tables})"
        title, findings, calls = map(html.escape, (self.title, "\n".join(self._store.lines), calls))
        return f"<p><b>{title}</b>: {self._counts()}</p><pre>{findings}</pre><p><code>{calls}</code></p>"

    def close(self) -> None:
        """Close every dataset that was opened, and remove whatever was extracted from an archive."""
        self._store.close()

    def __enter__(self) -> "Results":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _name_of(case: str | Case) -> str:
    if not isinstance(case, str | Case):
        raise ResultsError(f"expected a case or its name, not {case!r}. `list(results)` gives the names")
    return case.name if isinstance(case, Case) else case


def _unguarded(cell: Any) -> Any:
    """Remove the quote that keeps a spreadsheet from running a text as a formula."""
    is_guarded = isinstance(cell, str) and cell.startswith("'") and cell[1:].lstrip().startswith(FORMULA_STARTS)
    return cell[1:] if is_guarded else cell
