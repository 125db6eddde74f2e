from dataclasses import replace

import numpy as np

from vr.hud.menu import MenuEntry
from vr.hud.panels import paint_caption, paint_menu, paint_status
from vr.hud.status_panel import StatusPanel


def test_a_question_is_plain_text_and_stays_on_its_panel(qapp):
    short = StatusPanel("question", "cup", "advice")
    plain, tagged, long = (
        paint_status(replace(short, headline=text)) for text in ("cup", "<i>cup", "cup\n" * 900)
    )
    white = [(picture[10:94, 10:-10, :3] > 200).all(axis=2).sum() for picture in (plain, tagged)]
    assert white[1] > 1.3 * white[0] > 100
    assert np.array_equal(long[96:], plain[96:])


def test_only_the_entry_pointed_at_lights_up(qapp):
    columns = ((MenuEntry("a", "One"), MenuEntry("b", "Two")), ())
    rows, across = np.nonzero((paint_menu(columns, columns[0][1]) != paint_menu(columns, None)).any(axis=2))
    assert 78 <= rows.min() < rows.max() < 156 and across.max() < 375


def test_a_caption_wraps_and_stays_on_its_panel(qapp):
    short, long = (paint_caption(text)[:, :, 3] > 0 for text in ("No room", "No way in to the cup\n" * 90))
    assert 0 < short.any(axis=1).sum() < 0.7 * long.any(axis=1).sum()
    assert not long[[0, -1]].any() and not long[:, [0, -1]].any()


def test_a_two_arm_status_and_a_notice_are_painted_to_their_last_word(qapp):
    engine = (
        "sampler (on): " + 2 * "Right: Following you towards mustard bottle, held back by the other arm; "
    )
    notice = (
        "The weights were trained for another rig, so exact constraints are used instead; train them with "
    )
    full = StatusPanel("good", "All clear", "", (), f"{engine}a", (("left", "cup", 30),) * 3, f"{notice}a")
    picture = paint_status(full)
    assert not np.array_equal(picture, paint_status(replace(full, engine=f"{engine}b")))
    assert not np.array_equal(picture, paint_status(replace(full, notice=f"{notice}b")))
    assert not paint_status(replace(full, engine=engine * 9, notice=notice * 9))[-1].any()


def test_the_longest_entry_is_painted_to_its_last_letter(qapp):
    first, second = (
        paint_menu(((MenuEntry("a", f"That object, another gras{end}"),), ()), None) for end in "pb"
    )
    assert not np.array_equal(first, second)
