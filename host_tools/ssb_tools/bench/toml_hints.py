"""What to change in a line that is not valid TOML, for the mistakes that people make most."""

import re

_VALUE = r"^\s*(?P<key>\w+)\s*=\s*"
_END = r"\s*(#.*)?$"

#: The first pattern that fits the line gives the hint, which may use the pattern's groups.
_HINTS = (
    (r"^[^\"'#]*[\xa0\u202f\u200b]", "the line has a non-breaking or invisible space; type it again"),
    (r"^\s*```", "delete the lines of backticks, which came with the copy"),
    (r"[“”‘’«»]", 'write straight quotes, ", which a word processor may have changed'),
    (_VALUE + r"(?i:true|yes|on|vero|s[iì])" + _END, "write {key} = true"),
    (_VALUE + r"(?i:false|no|off|falso)" + _END, "write {key} = false"),
    (_VALUE + r"-?[1-9]\d{0,2}([,' ]\d{3})+" + _END, "write a decimal point, and no separator of thousands"),
    (_VALUE + r"(?P<a>-?\d+),(?P<b>\d+)" + _END, "write a decimal point: {key} = {a}.{b}"),
    (_VALUE + r"(?P<km>\d+)\+(?P<m>\d{3})" + _END, "write the place in metres: {key} = {km}{m}"),
    (_VALUE + r"(?P<n>-?\d+(\.\d+)?)\s*(m|s|km/?h|%|‰)" + _END, "the key holds the unit: {key} = {n}"),
    (_VALUE + r"-?\d+(\.\d+)?\s*(km|mm|cm|ms|min|h)" + _END, "write the number alone, in the key's unit"),
    (_VALUE + r"(?P<n>0\d+)" + _END, 'drop the leading zeros, or write digits as text: {key} = "{n}"'),
    (_VALUE + r"-?(\.\d+|\d+\.)" + _END, "a decimal point needs a digit on each side"),
    (_VALUE + r'"(?P<path>[^"]*\\[^"]*)"' + _END, "a backslash needs single quotes: {key} = '{path}'"),
    (_VALUE + r'"[^"]*$', "the closing quote is missing"),
    (_VALUE + r"(#.*)?$", "{key} has no value"),
    (_VALUE + r"""(?P<word>[^"'\[{#\s][^#"]*?)""" + _END, 'a word needs quotes: {key} = "{word}"'),
    (r"^\s*(?P<key>\w+)\s*:", "write = in place of the colon after {key}"),
    (r"^\s*(//|;|--)", "a comment starts with #"),
)
_TWICE = ("Cannot overwrite", "Cannot declare", "Cannot mutate")


def hint(text: str, complaint: str) -> str | None:
    """`complaint` is tomllib's, which names the line or the document's end."""
    lines = text.rstrip().split("\n")
    named = re.search(r"at line (\d+)", complaint)
    line = lines[min(int(named[1]), len(lines)) - 1] if named else lines[-1]
    if complaint.startswith(_TWICE):
        if table := re.match(r"\s*\[+(\w+)", line):
            return f"[{table[1]}] can stand once; for several entries write [[{table[1]}]] above each"
        return "this key stands twice in one table; is a heading such as [[pi]] missing above it?"
    for pattern, advice in _HINTS:
        if found := re.search(pattern, line[:500]):
            return advice.format_map(found.groupdict())
    return None
