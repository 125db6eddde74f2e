"""The decorators that compile Tandem's hot loops with numba, and a checked disk cache of the machine code."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, serialize

F = TypeVar("F", bound=Callable[..., Any])

# Everything in numba's fastmath but the assumption that no value is NaN or infinite.
_FAST = {"nsz", "arcp", "contract", "afn", "reassoc"}


def kernel(function: F) -> F:
    """Compile a function on first use, cache it on disk, and release the GIL while it runs.

    It is compiled again if its cache is damaged, or after a change to its own file or to a kernel or constant
    that it uses from any other.
    """
    dispatcher = numba.njit(nogil=True, fastmath=_FAST, error_model="numpy")(function)
    dispatcher._cache = _KernelCache(function, dispatcher)  # where `cache=True` would put numba's own
    return cast(F, dispatcher)


def inlined(function: F) -> F:
    """Compile a small function into the kernels that call it.

    It cannot allocate, and in return does not count references to its arrays, which would cost more than its work.
    """
    return cast(
        F, numba.njit(forceinline=True, _nrt=False, nogil=True, fastmath=_FAST, error_model="numpy")(function)
    )


class _KernelCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any], dispatcher: Any) -> None:
        super().__init__(function)
        # Under another name than numba's own files, which hold no checksum.
        name, stamp = f"{self._impl.filename_base}.checked", self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(dispatcher, self.cache_path, name, stamp)


class _CheckedFiles(caching.IndexDataCacheFile):
    """A kernel's cache files, with a checksum over each entry and all that went into it.

    numba alone would run whatever machine code it finds, and watches only the kernel's own source file.
    """

    def __init__(self, dispatcher: Any, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._dispatcher = dispatcher

    def load(self, key: Any) -> Any:
        try:
            checksum, entry = super().load(key) or (None, b"")
        except Exception:  # a damaged pickle fails in any way
            with contextlib.suppress(OSError):
                self.flush()
            return None
        if checksum != self._checksum(entry):
            return None
        # Two processes that compile different signatures at once can pick the same file name.
        stored_key, compiled = pickle.loads(entry)
        return compiled if stored_key == key else None

    def save(self, key: Any, compiled: Any) -> None:
        entry = serialize.dumps((key, compiled))
        checksum = self._checksum(entry)
        with contextlib.suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save(key, (checksum, entry))

    def _checksum(self, entry: bytes) -> bytes:
        return hashlib.sha256("\0".join(_ingredients(self._dispatcher, set())).encode() + entry).digest()


def _ingredients(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    """Describe what compiling a value freezes into machine code, in words that are the same in every process."""
    if numba.extending.is_jitted(value):
        yield from _ingredients(value.targetoptions, seen)
        if (function := value.py_func) not in seen:
            seen.add(function)
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            yield from _ingredients([function.__defaults__, cells, _uses(function, function.__code__)], seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, dict | set | frozenset):
        yield from _ingredients(sorted(value.items() if isinstance(value, dict) else value), seen)
    elif isinstance(value, tuple | list):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        for item in value:
            yield from _ingredients(item, seen)
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | None):
        yield repr(value)
    else:  # a library's function, or a class such as a named tuple
        yield f"{getattr(value, '__name__', type(value).__name__)} {getattr(value, '_fields', '')}"


def _uses(function: FunctionType, code: CodeType) -> list[Any]:
    """Return some code's instructions, and the constants and global values that it names."""
    literals = [
        _uses(function, each) if isinstance(each, CodeType) else None if each is function.__doc__ else each
        for each in code.co_consts
    ]
    named = [function.__globals__[name] for name in code.co_names if name in function.__globals__]
    # A library's namespace fills as its parts are imported, so it would differ between processes.
    modules = [each for each in named if isinstance(each, ModuleType) and each not in (np, numba)]
    named += [vars(module)[name] for module in modules for name in code.co_names if name in vars(module)]
    return [code.co_code, code.co_names, literals, named]
