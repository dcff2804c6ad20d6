"""Runs many seeds, prints each failure, and counts the outcomes. The exit status is 1 if any failed."""

import argparse
import json
import sys
import traceback
import warnings
from collections import Counter

from ruamel.yaml import YAML

from crossed.checks import CHECKS
from crossed.generator import random_body
from crossed.running import checks_for, run
from crossed.solving import COARSE, Failure
from crossed.writing import as_study


def seeds(text):
    first, _, stop = text.partition(":")
    return range(int(first), int(stop or int(first) + 1))


def print_yaml(study):
    yaml = YAML(typ="safe")
    yaml.width, yaml.explicit_start, yaml.sort_base_mapping_type_on_output = 120, True, False
    yaml.dump(json.loads(json.dumps(study)), sys.stdout)  # by way of JSON, so that nothing becomes an alias


def outcome_of(name, seed, shows_studies):
    try:
        return run(name, seed)
    except Failure as failure:
        print(f"# seed {seed}, {name}: {' '.join(str(failure).split())}", flush=True)
        for study in failure.studies if shows_studies else ():
            print_yaml(study)
    except Exception as error:
        print(f"# seed {seed}, {name}: crashed with {error!r}", flush=True)
        traceback.print_exc(limit=None if shows_studies else -1)
    return "FAILED"


def main():
    parser = argparse.ArgumentParser(prog="python -m crossed", description=__doc__)
    parser.add_argument("--seeds", type=seeds, default=range(100), help="one seed, or FIRST:STOP")
    parser.add_argument("--check", choices=CHECKS, action="append", help="run only this, on every seed; may repeat")
    parser.add_argument("--yaml", action="store_true", help="print each seed's study, and those that show a failure")
    options = parser.parse_args()
    warnings.filterwarnings("error", category=RuntimeWarning, module="heatsweep")  # as pytest does

    counts = Counter()
    for seed in options.seeds:
        if options.yaml:
            print(f"# seed {seed}")
            print_yaml(as_study(random_body(seed), COARSE))
        for name in options.check or checks_for(seed):
            counts[name, outcome_of(name, seed, options.yaml)] += 1
    for (name, outcome), count in sorted(counts.items()):
        print(f"# {count:6} {name}: {outcome}")
    return any(outcome == "FAILED" for _, outcome in counts)


if __name__ == "__main__":
    sys.exit(main())
