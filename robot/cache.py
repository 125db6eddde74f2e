"""A disk cache for arrays that are slow to compute. Deleting the cache folder is always safe."""

import contextlib
import hashlib
import inspect
import os
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from numpy.typing import NDArray

Array = NDArray[Any]

_MAX_FILES = 400  # beyond this, the oldest results are deleted
_NAMES = "names of the arrays"  # no checksum covers an archive's own list of them


def disk_cached(
    compute: Callable[[], dict[str, Array]], inputs: Iterable[Array | bytes], code: Iterable[Any]
) -> dict[str, Array]:
    """Return `compute()`, or its stored result if it has run on the same inputs and the file is intact.

    Args:
        compute: Makes the named arrays.
        inputs: All the data that the result depends on. Their bytes are hashed into the key.
        code: Functions or classes whose source files are hashed too, so that editing one discards old
            results.
    """
    digest = hashlib.sha256()
    for value in (*inputs, *(Path(inspect.getfile(function)).read_bytes() for function in code)):
        digest.update(hashlib.sha256(value if isinstance(value, bytes) else value.tobytes()).digest())
    path = platformdirs.user_cache_path("tandem") / "arrays" / f"{digest.hexdigest()[:40]}.npz"
    # A damaged archive fails in many ways. Its checksums catch damage inside an array.
    with contextlib.suppress(Exception), path.open("rb") as file, np.load(file) as stored:
        found = dict(stored)
        if found.pop(_NAMES).tolist() == sorted(found) and stored.zip.testzip() is None:
            return found
    arrays = compute()
    with contextlib.suppress(OSError):  # without a cache Tandem is only slower
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}-{threading.get_ident()}.npz")
        listed: dict[str, Any] = {**arrays, _NAMES: sorted(arrays)}
        np.savez(partial, **listed)
        partial.replace(path)
        for old in sorted(path.parent.glob("*.npz"), key=lambda file: file.stat().st_mtime)[:-_MAX_FILES]:
            old.unlink()
    return arrays
