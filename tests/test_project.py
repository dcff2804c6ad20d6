"""Files that must stay in step with each other, and the direction of imports."""

import json
import tomllib

import jsonschema
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from ruamel.yaml import YAML
from support import EXAMPLES, ROOT

from heatsweep.shipped import STARTER
from heatsweep.solvers.catalogue import method_names
from heatsweep.study.parsing.schema import json_schema

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
RUNTIME = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["slurm"]


def test_the_conda_environment_has_the_project_s_dependencies():
    environment = YAML(typ="safe").load(ROOT / "environment.yml")
    python, *from_conda, from_pip = environment["dependencies"]
    named = {entry.replace("matplotlib-base", "matplotlib") for entry in (*from_conda, *from_pip["pip"])}
    wanted = {entry.partition(";")[0] for entry in RUNTIME if "sys_platform == 'darwin'" not in entry}
    assert named == {*wanted, "pip", "--editable ."}
    assert python.startswith(f"python{PROJECT['requires-python']}")
    assert environment["channels"] == ["conda-forge", "nodefaults"]


def on(platform, lines):
    return [each for each in map(Requirement, lines) if not each.marker or each.marker.evaluate(platform)]


@pytest.mark.parametrize(
    ("file", "wanted"),
    [("requirements.txt", RUNTIME), ("requirements-dev.txt", PROJECT["optional-dependencies"]["dev"])],
)
def test_the_pins_satisfy_the_project(file, wanted):
    for platform in ({"sys_platform": "linux"}, {"sys_platform": "darwin", "platform_machine": "x86_64"}):
        pins = {
            pin.name: next(iter(pin.specifier)).version for pin in on(platform, (ROOT / file).read_text().splitlines())
        }
        for requirement in on(platform, wanted):
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_published_schema_is_current_and_accepts_every_example():
    schema = json.loads((ROOT / "docs" / "study.schema.json").read_text())
    assert schema == json_schema(method_names()), "run `make docs`"
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in [STARTER, *EXAMPLES.glob("*.yaml")]:
        validator.validate(YAML(typ="safe").load(path))
    assert not validator.is_valid({**YAML(typ="safe").load(STARTER), "titel": "x"})


@pytest.mark.parametrize(("key", "name"), [("method", "crank-nicolson"), ("material", "stainless-steel")])
def test_the_schema_offers_the_names_for_completion(key, name):
    assert f'"{name}"' in json.dumps(json_schema(method_names())["$defs"]["SweepSpec"]["properties"][key])
