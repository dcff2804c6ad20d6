"""Runs one check on one seed, and says how that ended."""

from crossed.checks import CHECKS
from crossed.generator import Dice, random_body
from crossed.refusals import cause_of
from crossed.solving import Failure, Refusal


def checks_for(seed):
    """The names of those whose turn it is."""
    return [name for offset, (name, (_, every)) in enumerate(CHECKS.items()) if (seed + offset) % every == 0]


def run(name, seed):
    """Returns "passed", "does not apply" or a deserved refusal. Any exception, heatsweep's own too, is a failure."""
    check, _ = CHECKS[name]
    try:
        applies = check(random_body(seed), Dice(f"{name} {seed}"))
    except Refusal as refusal:
        if cause := cause_of(refusal):
            return f"refused: {cause}"
        raise Failure(f"needless refusal: {refusal}", refusal.study) from refusal
    return "does not apply" if applies is False else "passed"
