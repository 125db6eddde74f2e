"""Keeping the garbage collector, which holds up every thread, from tripping the input's time limit."""

import gc
import time

_LONG = 0.01
_FULL = 2
_OFTEN = 2  # Python's 10 lets 70,000 objects gather between full collections


def leave_out_everything() -> None:
    """Keep all that exists now out of later collections."""
    gc.freeze()
    gc.collect()  # the next full one waits until the heap has grown by a quarter of this one's, which is empty


class ShortCollections:
    """From `start` to `stop`, whatever survives a slow full collection is left out of later ones.

    Compiling an engine's kernels leaves so many objects that a pass over them all takes 0.2 s. Those left out are
    still freed when their last reference goes, unless they are part of a cycle.
    """

    def __init__(self, long: float = _LONG) -> None:
        self._long, self._began, self._thresholds = long, 0.0, gc.get_threshold()

    def start(self) -> None:
        """Leave out all that exists now, and begin to watch."""
        leave_out_everything()
        gc.set_threshold(*self._thresholds[:2], _OFTEN)
        gc.callbacks.append(self._watch)

    def stop(self) -> None:
        """Stop watching."""
        if self._watch in gc.callbacks:
            gc.set_threshold(*self._thresholds)
            gc.callbacks.remove(self._watch)

    def _watch(self, phase: str, info: dict[str, int]) -> None:
        if info["generation"] != _FULL:
            return
        if phase == "start":
            self._began = time.thread_time()
        elif time.thread_time() - self._began >= self._long:
            gc.freeze()
