"""Names the slip behind text that is not valid YAML, or not the YAML that was meant."""

import re

from ruamel.yaml.error import MarkedYAMLError

# A key, with what comes before it: the start of its line, or a brace or comma.
_KEY = r"((?:^ *(?:- +)?|[{,] *)[^\W\d][\w-]*)"
# Each slip as its pattern, what mends it, and its cause.
_PUNCTUATION = (
    (rf"{_KEY}:(?=\S)", r"\1: ", "a colon needs a space after it"),
    (rf"{_KEY} *=(?!=) *", r"\1: ", "a key takes a colon, not ="),
    (r"^( *[^\W\d]\w*) +(?=[0-9][^:]*$)", r"\1: ", "a key needs a colon after it"),
    (r"^( *)-(?=[^\W\d][\w-]*:|\{)", r"\1- ", "the dash of a list needs a space after it"),
)


def punctuation_slip(text: str) -> str | None:
    """Says what is wrong with a line or an entry such as `end:60` or `end = 60`, and how to write it."""
    text = re.sub(r"(^| )#.*", "", text[:200])
    if re.match(r" *\w+: [^{]*$", text):
        return None  # a sound key, and a value that may hold anything, as a title does
    for pattern, mend, cause in _PUNCTUATION:
        if (mended := re.sub(pattern, mend, text)) != text:
            return f"{cause}. Write {mended.strip()}"
    return None


def explain(error: MarkedYAMLError, text: str) -> tuple[int, str]:
    """Returns the line, from 1, of the slip that stopped the parser in `text`, and its cause and remedy."""
    lines = [*text.split("\n"), ""]
    problem = error.problem or ""
    context = error.context or ""
    stop = error.problem_mark or error.context_mark
    opening = (error.context_mark or stop).line
    before = lines[stop.line][: stop.column]  # on the line where it stopped

    if "'\\t'" in problem:
        return stop.line + 1, "a tab indents this line. Indent with spaces"
    if "flow" in context and opening < stop.line and ("end>" in problem or not re.search("[,{[]", before)):
        return opening + 1, f"a bracket that opens here is still open on line {stop.line + 1}. Close it, or add a comma"
    # A line that lacks its colon and space runs on into the next, and the parser stops only there.
    above = next((index for index in reversed(range(stop.line)) if lines[index].partition("#")[0].strip()), stop.line)
    suspects = (stop.line, above) if "mapping values" in problem else (stop.line,)
    for index in (opening,) if "simple key" in context else suspects:
        if slip := punctuation_slip(lines[index]):
            return index + 1, slip
    if "simple key" in context:
        return opening + 1, "this line has no colon. Write key: value, or start a comment with #"
    is_stray_colon = "mapping values" in problem or "got ':'" in problem
    if is_stray_colon and ":" in before:
        remedy = "Put a comma between two keys, { } round the keys within a key, and quotes round text with a colon"
        return stop.line + 1, f"a second colon follows '{before.strip()[-40:]}'. {remedy}"
    if is_stray_colon or ("block" in context and not before.strip()):
        remedy = "Line up the keys that belong together, and indent further only below a key that has no value yet"
        return stop.line + 1, f"this line's indentation does not fit the lines above. {remedy}"
    line = opening if "flow" in context or "quoted" in context else stop.line
    return line + 1, f"{problem} on line {stop.line + 1}. Close every bracket and quote, and indent with spaces"
