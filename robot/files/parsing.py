"""Parsing TOML and JSON within limits. Every reader comes through here.

`tomllib` needs time and memory in the square of a dotted key's length. Deep nesting exhausts the stack, in a parser
or in whatever later walks the result, and a huge integer can be neither shown nor turned into a float.
"""

import json
import re
import tomllib
from itertools import islice
from typing import Any

MAX_DEPTH = 32
MAX_KEY_PARTS = 8
MAX_DIGITS = 200
MAX_INNER_PARTS = 5000
"""In all of a document's keys together, the parts that stand between two dots. Each makes a table, slowly."""

_TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep"
_TOO_LONG = f"a number or name of more than {MAX_DIGITS} characters"
# Closing quotes are optional and nothing backtracks, so that the search is linear on any text.
_TOML_TEXT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_TOML_LIMITS = (
    (
        rf"\.(?:[ \t]*+[\w-]++[ \t]*+\.){{{MAX_KEY_PARTS - 1}}}",
        f"a key of more than {MAX_KEY_PARTS} dotted parts",
    ),
    (rf"\b\w{{{MAX_DIGITS + 1}}}", _TOO_LONG),
)


def parse_toml(text: str) -> dict[str, Any]:
    """Return the values in a TOML document.

    Raises:
        ValueError: It is malformed or beyond the limits. The message names the line, but no file.
    """
    bare = _TOML_TEXT.sub(lambda found: "_" + "\n" * found[0].count("\n"), text)

    def refusal(cause: str, found: re.Match[str]) -> ValueError:
        line = bare.count("\n", 0, found.start()) + 1
        return ValueError(f"{cause} (at line {line})")

    for pattern, cause in _TOML_LIMITS:
        if found := re.search(pattern, bare):
            raise refusal(cause, found)
    for found in islice(re.finditer(r"\.[ \t]*+[\w-]++[ \t]*+(?=\.)", bare), MAX_INNER_PARTS, None):
        raise refusal("too many keys with several dots", found)
    depth = 0
    for found in re.finditer(r"[\[\]{}]", bare):
        depth += 1 if found[0] in "[{" else -1
        if depth > MAX_DEPTH:
            raise refusal(_TOO_DEEP, found)
    return tomllib.loads(text)


def parse_json(text: str | bytes) -> Any:
    """Return the value of a JSON document.

    Raises:
        ValueError: It is malformed or beyond the limits. The message names no file.
    """
    try:
        value = json.loads(text, parse_int=_integer)
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    level = [value] if isinstance(value, list | dict) else []
    for _ in range(MAX_DEPTH):
        level = [
            inner
            for outer in level
            for inner in (outer.values() if isinstance(outer, dict) else outer)
            if type(inner) in (list, dict)
        ]
        if not level:
            return value
    raise ValueError(_TOO_DEEP)


def _integer(digits: str) -> int:
    if len(digits) > MAX_DIGITS:
        raise ValueError(_TOO_LONG)
    return int(digits)
