"""Reads single values in the setting of one study: its units, parameters, named tables and folder."""

from collections.abc import Iterable, Sequence
from typing import Any

from heatsweep.problem.keys import Choice, Count, Key, Number, Varying
from heatsweep.problem.problem import StoredField
from heatsweep.problem.values import units
from heatsweep.problem.values.units import Quantity
from heatsweep.problem.values.value import Value, switches_in
from heatsweep.refusals import Refusal
from heatsweep.results.datasets.last_field import is_foreign, read_last_field
from heatsweep.study.parsing.spec import ARRAY_KEYS, Spec, ValueSpec
from heatsweep.study.values.arrays import is_array, read_array
from heatsweep.study.values.scalars import Raw, ScalarReader, is_table
from heatsweep.study.values.tables import read_table


def without_switches(value: Value) -> Value:
    """Returns a value that may mention t but is no load, unless it uses a switch."""
    if switches := switches_in(value):
        raise Refusal(f"the switch {switches[0]} can be used only in a load")
    return value


class Reader(ScalarReader):
    """Reads any value of a study: a number, a formula or a table, by itself or as its key declares it."""

    def keys(self, spec: Spec | None, names: Iterable[str] | None = None) -> dict[str, Any]:
        """Reads the declared keys that `spec` gives, or those among `names`. Refused ones are reported and left out."""
        if spec is None:
            return {}
        read = {name: self.key(spec, name) for name in names or spec.declarations()}
        return {name: value for name, value in read.items() if value is not None}

    def key(self, spec: Spec, name: str) -> Any:
        """Reads one declared key. Returns None if it is absent, or is refused and reported."""
        if (raw := getattr(spec, name)) is None:
            return None
        with self.inside(type(spec).model_fields[name].alias or name):
            return self.declared(spec.declarations()[name], raw)
        return None

    def declared(self, key: Key, raw: Any) -> Any:
        """Reads and checks `raw` as its declaration `key` says."""
        match key:
            case Varying():
                also = [name for name in key.also if name != "t" or self.is_transient]
                return self.value(raw, key.quantity, (*self.axes, *also))
            case Count():
                return self.count(raw)
            case Choice():
                return key.read(raw)
            case Number():
                number = self.positive(raw, key.quantity) if key.above == 0 else self.number(raw, key.quantity)
                if not key.above < number < key.below:
                    raise Refusal(key.why or f"must lie between {key.above:g} and {key.below:g}, unlike {number:g}")
                return number
        return raw

    def value(self, raw: Raw, quantity: Quantity, variables: Sequence[str]) -> Value:
        """Reads a value that may vary with `variables`, into the unit in which cases keep `quantity`."""
        if isinstance(raw, ValueSpec) and is_array(self, raw):
            return read_array(self, raw, quantity, variables)
        if variables and isinstance(raw, ValueSpec) and is_table(raw):
            table = read_table(self, raw, quantity, variables).table
            self.check_range(table, quantity)
            return table
        return self.scalar(raw, quantity, variables)

    def initial(self, raw: Raw) -> Value | StoredField:
        """Reads an initial temperature, which may also be the last field of an earlier dataset."""
        if isinstance(raw, str) or not raw.file or not self._is_earlier_dataset(raw):
            # A formula may mention t, which is 0, so that one anchor can serve `initial` and `exact`.
            is_formula = isinstance(raw, str) or isinstance(raw.value, str)
            variables = (*self.axes, "t") if is_formula else self.axes
            with self.with_arrays_over(self.axes):
                return without_switches(self.value(raw, units.TEMPERATURE, variables))
        if raw.model_fields_set != {"file"}:
            raise Refusal("a dataset carries its own units and values: give `file` alone")
        path = self.locate(raw.file)
        if path not in self.loaded:
            last = read_last_field(path, self.units)
            if set(last.nodes) != set(self.axes):
                raise Refusal(f"'{raw.file}' has the axes {sorted(last.nodes)}, but this study has {list(self.axes)}")
            self.loaded[path] = StoredField(str(path), last.digest)
        stored: StoredField = self.loaded[path]
        return stored

    def _is_earlier_dataset(self, raw: ValueSpec) -> bool:
        """Whether a file is to be read as the dataset of a case, and not as a table or an array."""
        if not str(raw.file).lower().endswith(".nc") or raw.model_fields_set & set(ARRAY_KEYS):
            return False
        path = self.locate(str(raw.file))
        return path in self.loaded or not is_foreign(path)
