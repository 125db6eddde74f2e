import gc
import math
import weakref

import pytest

from app.ui.lifecycle import CollectionLimiter


class Cycle:
    def __init__(self):
        self.me = self


@pytest.mark.parametrize(("long", "left_out"), [(0.0, True), (math.inf, False)])
def test_only_the_survivors_of_a_slow_collection_are_left_out_of_the_next(long, left_out):
    collections, watchers = CollectionLimiter(long), len(gc.callbacks)
    collections.start()
    try:
        survivor, garbage = Cycle(), weakref.ref(Cycle())
        gc.collect()
        assert garbage() is None
        assert any(each is survivor for each in gc.get_objects()) != left_out
    finally:
        collections.stop()
        gc.unfreeze()
    assert len(gc.callbacks) == watchers
