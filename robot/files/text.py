"""Finding a user's file, decoding it, and parsing TOML and JSON within limits. Every reader comes through here.

The limits matter because `tomllib` needs time and memory in the square of a dotted key's length. Deep nesting
exhausts the stack, in a parser or in whatever later walks the result, and a huge integer can be neither shown
nor turned into a float.
"""

import codecs
import json
import re
import tomllib
from itertools import islice
from pathlib import Path
from typing import Any

import resources
from robot.errors import InputError, unknown

# UTF-32's marks come first, because its little-endian one starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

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


def locate(kind: str, name_or_path: str | Path, folder: str = "") -> Path:
    """Return the path of a built-in TOML file by its name, or else the user's own path.

    Args:
        kind: What is wanted, such as "rig" or "scene", for the error message.
        name_or_path: A built-in name, or a path, whose file need not exist.
        folder: The folder of `resources` that holds the built-in ones. Default: the plural of `kind`.

    Raises:
        InputError: It is no built-in name, and does not look like a path.
    """
    folder = folder or f"{kind}s"
    built_in = resources.names(folder)
    if isinstance(name_or_path, str) and name_or_path in built_in:
        return resources.path(folder, f"{name_or_path}.toml")
    path = Path(name_or_path)
    if path.suffix or len(path.parts) > 1 or path.is_file():
        return path
    raise InputError(f"{unknown(kind, str(name_or_path), built_in)}, or the path of a {kind} file")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Return the content of the file at `path`. Raise `InputError` if it is unreadable or over `max_bytes`."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not a file")
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 1e6:g} MB")
    return data


def read_text(path: Path, max_bytes: int = 1_000_000) -> str:
    """Return a file's text, with every line ending in a line feed alone.

    Args:
        path: A file in UTF-8, UTF-16 or UTF-32. Only UTF-32 needs a byte order mark.
        max_bytes: The largest file to accept.

    Raises:
        InputError: It is unreadable, too large or in another encoding.
    """
    data = read_bytes(path, max_bytes)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}: line {line}: not {encoding.upper()} text (byte 0x{data[error.start]:02x}); "
            "save the file as UTF-8"
        ) from None
    # A final Ctrl-Z is how some DOS-era tools end a file.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Our formats start with ASCII, so a zero byte beside the first character means unmarked UTF-16.
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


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
