import os

import numpy as np
import pytest

from app.playback import wording
from app.playback.player import SPEEDS, Player
from app.playback.timeline import GOALS, Lanes, TimeSpan
from app.recording.reader import Recording
from app.recording.tick import Overview
from tests.app.playback.story import ANSWERED, ASKED, END, MARKED, NAME, write_story
from vr.status.badge import clock_text


@pytest.fixture
def player(tmp_path):
    with Recording(write_story(tmp_path)) as recording:
        yield Player(recording)


def test_it_follows_the_clock_at_its_speed_and_not_while_paused(player):
    player.toggle()
    player.advance(50.0)
    player.advance(50.5)
    player.change_speed(1)
    player.advance(51.0)
    assert player.tick.time == pytest.approx(1.5)
    player.toggle()
    player.advance(60.0)
    player.toggle()
    player.advance(70.0)
    assert player.time == pytest.approx(1.5)


def test_slow_motion_adds_up_steps_shorter_than_a_tick(player):
    player.change_speed(-99)
    player.toggle()
    for frame in range(61):
        player.advance(frame / 60)
    assert player.speed == SPEEDS[0] and player.tick.time == pytest.approx(0.1)


def test_it_pauses_at_the_end_and_then_plays_from_the_start(player):
    player.toggle()
    player.advance(0.0)
    player.advance(99.0)
    assert (player.playing, player.time) == (False, END)
    player.toggle()
    assert (player.playing, player.time) == (True, 0.0)


def test_steps_visit_every_tick_both_ways_and_stop_at_the_ends(player):
    times = [tick.time for tick in player.recording.ticks()]
    assert [player.step(1) or player.time for _ in times] == [*times[1:], END]
    assert [player.step(-1) or player.time for _ in times] == [*times[-2::-1], 0.0]


def test_events_are_visited_in_order_and_playing_does_not_trap_the_way_back(player):
    assert [player.to_event(1) or player.time for _ in range(4)] == [ASKED, ANSWERED, MARKED, MARKED]
    player.toggle()
    player.skip(0.2)
    player.to_event(-1)
    assert player.time == ANSWERED


def test_a_question_is_spoken_only_while_playing(player):
    player.seek(ASKED)
    assert player.spoken is None
    player.toggle()
    assert player.spoken.text == f"The {NAME}?"


def test_a_file_that_shrinks_under_it_leaves_the_last_tick_and_says_so(player):
    os.truncate(player.recording.path, 100)
    for time in np.arange(0, END, 0.5):
        player.seek(time)
    assert player.time <= END and "Damaged" in wording.flaws(player.recording)[0]


def test_a_cut_file_says_where_it_ends(tmp_path):
    path = write_story(tmp_path)
    with Recording(path) as whole:
        assert wording.flaws(whole) == []
    os.truncate(path, path.stat().st_size * 3 // 4)
    with Recording(path) as cut:
        assert wording.flaws(cut)[0].endswith(clock_text(cut.duration, 1))


def test_lanes_hold_the_belief_and_the_input(player):
    tin, cup, moving, turning, _ = Lanes(player.recording.overview).within(TimeSpan.whole(END), 600)
    assert (tin.title, cup.title, moving.title) == (NAME, "cup", "Moving")
    assert tin.mean[[150, 250]] == pytest.approx([0.5, 0.9])
    assert moving.mean[:95].min() == 1 and not moving.peak[105:].any() and not turning.peak.any()


def test_in_an_hour_a_short_push_stays_in_sight_and_zooming_finds_the_goals_of_that_time():
    overview = Overview()
    overview.extend([[n / 10, n == 20_005, 0, 0, [["left", f"goal {n // 600}", 0.8]]] for n in range(36_001)])
    lanes, whole = Lanes(overview), TimeSpan.whole(3600)
    moving = lanes.within(whole, 900)[GOALS]
    assert np.flatnonzero(moving.peak).tolist() == [500] and moving.mean[500] == pytest.approx(1 / 40)
    close = whole.zoomed(360, 2000.0)
    assert close.share(2000.0) == pytest.approx(whole.share(2000.0))
    assert [lane.title for lane in lanes.within(close, 900) if lane.arm] == ["goal 33"]
    assert close.showing(3600.0).end == pytest.approx(3600) and close.zoomed(1e-9, 2000.0) == whole


@pytest.mark.parametrize(
    ("seconds", "decimals", "text"), [(59.99, 0, "0:59"), (0.29, 2, "0:00.29"), (3723.45, 1, "1:02:03.4")]
)
def test_times_read_like_a_clock(seconds, decimals, text):
    assert clock_text(seconds, decimals) == text
