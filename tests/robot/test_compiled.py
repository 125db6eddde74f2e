"""The kernels' disk cache. Importing a module afresh stands for a new run of the program."""

import importlib
import os
import subprocess
import sys

import pytest

CALLEE = """
from robot.compiled import inlined
OFFSET = 1.0
UNRELATED = 5

@inlined
def inner(x):
    '''Twice.'''
    return 2 * x + OFFSET
"""
CALLER = """
import numpy as np
import cached_callee
from cached_callee import inner
from robot.compiled import kernel

@kernel
def outer(x):
    return np.abs({call}(x))
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Return the kernel's result, and whether it came from the cache."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")

    def run(callee=CALLEE, call="inner"):
        for name, source in (("cached_callee", callee), ("cached_caller", CALLER.format(call=call))):
            path = tmp_path / f"{name}.py"
            if not path.exists() or path.read_text() != source:
                path.write_text(source)
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        outer = importlib.import_module("cached_caller").outer
        return outer(10.0), bool(outer.stats.cache_hits)

    return run


@pytest.mark.parametrize("call", ["inner", "cached_callee.inner"])
def test_a_change_to_what_a_kernel_uses_from_another_file_compiles_it_again(run, call):
    assert run(CALLEE, call) == (21, False)
    assert run(CALLEE, call) == (21, True)
    assert run(CALLEE.replace("2 * x", "3 * x"), call) == (31, False)
    assert run(CALLEE.replace("2 * x", "3 * x").replace("1.0", "2.0"), call) == (32, False)


def test_an_unrelated_edit_does_not(run):
    run()
    assert run("# A remark.\n" + CALLEE.replace("= 5", "= 6").replace("Twice", "Double")) == (21, True)


def test_another_process_finds_the_cache(run, tmp_path):
    run()
    script = "from cached_caller import outer; outer(1.0); assert outer.stats.cache_hits"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_CACHE_DIR": ""}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: b"not a pickle" * 20,
        lambda data: data[:200] + bytes(len(data) // 2) + data[200 + len(data) // 2 :],
    ],
    ids=["empty", "truncated", "garbage", "hole"],
)
def test_a_damaged_cache_is_replaced(run, tmp_path, suffix, damage):
    run()
    (path,) = tmp_path.glob(f"__pycache__/*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert run() == (21, False)
    assert run() == (21, True)
