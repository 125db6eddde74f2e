from dataclasses import replace

import numpy as np
import pytest

from robot.geometry.pose import Pose
from robot.messages.cues import Cues, Following, Ghost, GoalBelief, Path, Question, Ray
from robot.messages.snapshot import GuardState, Restraint
from robot.scene.world import Place
from tests.vr.stills import cube, rig_named, still
from vr.render.framebuffer import Framebuffer, bound_framebuffer
from vr.render.markers import pointing_marks
from vr.render.renderer import Renderer
from vr.render.view import View, frustum, look_at, perspective

WIDTH, HEIGHT = 480, 360
EYE = look_at(np.array([1.4, 0.0, 0.7]), np.array([0.5, 0.0, 0.15]), np.array([0.0, 0.0, 1.0]))
VIEW = View(EYE, perspective(0.8, WIDTH / HEIGHT), (0, 0, WIDTH, HEIGHT))
UP = np.array([0.0, 0.0, 1.0])
TOOL = still().arms["right"].world_from_tool
SPOT = np.array([0.65, 0.25, 0.03])


@pytest.fixture(scope="module")
def draw(renderer):
    plain = Framebuffer()

    def draw(snapshot, views=(VIEW,), rig="panda", active_arm=None, target=plain):
        target.bind(WIDTH, HEIGHT)
        renderer.prepare(rig_named(rig), snapshot, active_arm)
        for view in views:
            renderer.draw(view)
        return target.read()[:, :, :3].astype(int)

    return draw


def pixel(picture, point):
    x, y = VIEW.locate(np.array(point, float))
    return picture[int(y * HEIGHT), int(x * WIDTH)]


def is_red(picture):
    return (picture[..., 0] > 100) & (picture[..., 1:].max(axis=-1) < 0.45 * picture[..., 0])


def changed(one, other):
    return np.abs(one - other).max(axis=-1) > 12


def test_a_marker_lands_where_calculated_in_two_asymmetric_eyes(draw):
    half = WIDTH // 2
    eyes = (
        View(EYE @ Pose.at([-0.03, 0, 0]), frustum(-0.6, 0.4, -0.7, 0.5), (0, 0, half, HEIGHT)),
        View(EYE @ Pose.at([0.03, 0, 0]), frustum(-0.4, 0.6, -0.7, 0.5), (half, 0, half, HEIGHT)),
    )
    point = np.array([0.8, 0.12, 0.3])
    picture = draw(still(cube("marker", point, size=0.03)), eyes)
    for eye, start, (left, right) in zip(
        eyes, (0, half), (np.tan([-0.6, 0.4]), np.tan([-0.4, 0.6])), strict=True
    ):
        x, y, z = eye.world_from_view.inverse().apply(point)
        expected_column = (x / -z - left) / (right - left) * half
        expected_row = (np.tan(0.5) - y / -z) / (np.tan(0.5) + np.tan(0.7)) * HEIGHT
        rows, columns = np.nonzero(is_red(picture[:, start : start + half]))
        assert (columns.mean() + 0.5, rows.mean() + 0.5) == pytest.approx(
            (expected_column, expected_row), abs=1
        )


def test_objects_appear_move_and_vanish(draw):
    empty, item = draw(still()), cube("a", SPOT)
    assert is_red(pixel(draw(still(item)), SPOT))
    elsewhere = SPOT * [1, -1, 1]
    moved = draw(still(replace(item, pose=Pose.at(elsewhere))))
    assert is_red(pixel(moved, elsewhere)) and not is_red(pixel(moved, SPOT))
    assert np.array_equal(draw(still()), empty)


def test_a_raised_object_shades_the_table_and_an_object_below(draw):
    roof = cube("roof", SPOT + np.array([0, 0, 0.2]), size=0.14)
    for beneath, point in (((), SPOT * [1, 1, 0]), ((cube("a", SPOT),), SPOT + np.array([0, 0, 0.03]))):
        assert (
            pixel(draw(still(roof, *beneath)), point).sum() < 0.8 * pixel(draw(still(*beneath)), point).sum()
        )


def test_the_drop_line_leaves_its_foot_on_whatever_is_below(draw):
    x, y, z = TOOL.position
    block = cube("block", [x, y, 0.05], (0.0, 0.0, 1.0), 0.1)
    for picture, height in ((draw(still()), 0.0), (draw(still(block)), 0.1)):
        for point in ([x, y + 0.017, height], [x, y - 0.017, height]):
            red, _, blue = pixel(picture, point)
            assert red > blue + 40
    column, row = VIEW.locate(np.array([x, y, z / 2]))
    across = draw(still())[int(row * HEIGHT), int(column * WIDTH) - 2 : int(column * WIDTH) + 3]
    assert (across[:, 0] - across[:, 2]).max() > 80


def test_the_target_shows_only_away_from_the_gripper(draw):
    plain = draw(still())
    assert np.array_equal(draw(still(targets={"right": TOOL})), plain)
    assert changed(draw(still(targets={"right": TOOL.shifted([0.1, 0.25, 0])})), plain).sum() > 300


def test_a_ghost_is_translucent_and_carries_its_object(draw):
    item, above = cube("a", SPOT * [1, -1, 1]), SPOT + np.array([0, 0, 0.1])
    ghost = Ghost("right", Pose(above + np.array([0, 0, 0.1]), TOOL.rotation), carried=("a", Pose(above)))
    behind = cube("b", above + 0.12 * (above - EYE.position), size=0.03)
    over_table = pixel(draw(still(item, cues=Cues((ghost,)))), above)
    over_red = pixel(draw(still(item, behind, cues=Cues((ghost,)))), above)
    assert over_table[1] > over_table[0] + 30
    assert over_red[0] > over_table[0] + 20


@pytest.mark.parametrize(
    ("fields", "point"),
    [
        ({"places": (Place("spot", SPOT * [1, 1, 0]),)}, SPOT * [1, 1, 0]),
        ({"cues": Cues(paths=(Path("right", np.array([TOOL.position, SPOT])),))}, SPOT),
        ({"cues": Cues(belief=(GoalBelief("right", "spot", 0.9, SPOT),))}, [0.65, 0.304, 0]),
        (
            {"guard": GuardState(restraints=(Restraint("right", "", np.array([0.6, 0, -0.05])),))},
            [0.6, 0, -0.05],
        ),
    ],
    ids=["place", "path", "belief in a spot", "restraint hidden by the table"],
)
def test_a_cue_shows_at_its_place(draw, fields, point):
    assert changed(pixel(draw(still(**fields)), point), pixel(draw(still()), point))


def test_belief_shows_on_its_object_only_and_grows(draw):
    items = cube("a", SPOT, (0.0, 0.0, 1.0)), cube("b", SPOT * [1, -1, 1], (0.0, 0.0, 1.0))
    pictures = [
        draw(still(*items, cues=Cues(belief=(GoalBelief("right", "a", p, SPOT, "a"),)))) for p in (0, 0.5, 1)
    ]
    assert np.all(np.diff([pixel(picture, SPOT)[0] for picture in pictures]) > 0)
    assert not changed(*(pixel(picture, SPOT * [1, -1, 1]) for picture in pictures[::2]))


def test_the_active_arm_is_marked_after_a_change_of_rig(draw):
    left, right = (
        draw(still(rig="dual-panda"), rig="dual-panda", active_arm=arm) for arm in ("left", "right")
    )
    assert changed(left, right).sum() > 200


def test_500_objects_take_no_more_draw_calls_than_one(draw, renderer, monkeypatch):
    calls, original = [], renderer.context.draw_elements
    monkeypatch.setattr(renderer.context, "draw_elements", lambda *a: (calls.append(1), original(*a)))
    many = [
        cube(str(n), [0.5 + n // 25 * 0.015, n % 25 * 0.02 - 0.3, 0.005], (0, 0, 1), 0.01) for n in range(499)
    ]
    draw(still(cube("last", SPOT)))
    for_one = len(calls)
    assert is_red(pixel(draw(still(*many, cube("last", SPOT))), SPOT))
    assert len(calls) == 2 * for_one > 0


def test_preparing_leaves_the_callers_framebuffer_bound(renderer):
    Framebuffer().bind(8, 8)
    before = bound_framebuffer()
    renderer.prepare(rig_named("panda"), still())
    assert bound_framebuffer() == before != 0


def test_opengl_2_draws_the_same_without_vertex_arrays(draw):
    snapshot, target, old = still(cube("a", SPOT)), Framebuffer(), Renderer()
    expected = draw(snapshot)
    old.context.bind_vertex_array(0)
    old.context.has_vertex_arrays = False
    target.bind(WIDTH, HEIGHT)
    for _ in range(2):
        old.prepare(rig_named("panda"), snapshot)
        old.draw(VIEW)
    old.close()
    assert np.array_equal(target.read()[:, :, :3], expected)


def test_samples_smooth_the_edges_and_nothing_else(draw):
    differing = changed(draw(still()), draw(still(), target=Framebuffer(4))).mean()
    assert 0.001 < differing < 0.05


def test_a_ray_is_drawn_from_its_start_to_its_end(draw):
    start, end = np.array([0.8, -0.2, 0.2]), np.array([0.9, 0.1, 0.35])
    plain, marked = draw(still()), draw(still(cues=Cues(rays=(Ray("right", start, end),))))
    for share, drawn in ((0.2, True), (0.9, True), (1.2, False)):
        x, y = VIEW.locate(start + share * (end - start))
        around = np.s_[int(y * HEIGHT) - 1 : int(y * HEIGHT) + 2, int(x * WIDTH) - 1 : int(x * WIDTH) + 2]
        assert (plain[around] != marked[around]).any() == drawn


def test_the_object_asked_about_lights_up_even_if_it_is_white(draw):
    cup = cube("cup", SPOT, color=(1.0, 1.0, 1.0))
    asked = draw(still(cup, cues=Cues(question=Question("right", "The cup?", "cup"))))
    red, green, blue = pixel(asked, SPOT) - pixel(draw(still(cup)), SPOT)
    assert blue - green > 20 and red > green


def pointed(start=TOOL.position, end=SPOT * [1, 1, 0], normal=UP, refusal=None):
    return still(cues=Cues(rays=(Ray("right", start, end, normal, refusal),)))


def test_a_refused_hit_differs_in_shape_and_colour(draw):
    bare = draw(pointed(EYE.position, normal=None))
    sight, cross = (draw(pointed(EYE.position, refusal=why)) for why in (None, "No room"))
    one, other = changed(sight, bare), changed(cross, bare)
    assert (one ^ other).sum() > 0.4 * one.sum() > 40
    assert is_red(cross).sum() > 30 > 10 * is_red(sight).sum()


@pytest.mark.parametrize("normal", [[0, 0, 1], [0.02, -0.03, 1], [0, 0, -1], [1, 0, 0], [0.5, -0.6, 0.3]])
def test_the_hit_marker_lies_in_the_surface(normal):
    normal = np.array(normal) / np.linalg.norm(normal)
    spanning = pointing_marks(pointed(normal=normal).cues).table[1, :3, :2]
    assert normal @ spanning == pytest.approx([0, 0], abs=1e-6)


def test_a_ray_from_between_the_eyes_shows_only_its_hit(draw):
    rows, columns = np.nonzero(changed(draw(pointed(EYE.apply(np.array([0.032, 0, 0])))), draw(still())))
    x, y = VIEW.locate(SPOT * [1, 1, 0])
    assert len(rows) > 50 and np.hypot(columns - x * WIDTH, rows - y * HEIGHT).max() < 20


def test_the_hit_shows_through_what_is_held_and_costs_no_draw_call(draw, renderer, monkeypatch):
    calls, original = [], renderer.context.draw_elements
    monkeypatch.setattr(renderer.context, "draw_elements", lambda *a: (calls.append(1), original(*a)))
    hiding = still(cube("held", (SPOT * [1, 1, 0] + EYE.position) / 2, size=0.1))
    plain, without = draw(hiding), len(calls)
    assert changed(draw(replace(hiding, cues=pointed(EYE.position).cues)), plain).sum() > 50
    assert len(calls) == 2 * without


def test_a_snapped_ghost_differs_from_a_free_one_in_outline(draw):
    ghost = Ghost("right", Pose(SPOT + 0.05 * UP, TOOL.rotation), offered=True)
    free, snapped = (
        changed(draw(still(cues=Cues((replace(ghost, snap=snap),)))), draw(still())) for snap in (None, "top")
    )
    assert (snapped & ~free).sum() > 100


def test_the_ray_through_a_place_in_an_asymmetric_view_leads_to_it():
    view = View(EYE, frustum(-0.6, 0.4, -0.7, 0.5), VIEW.viewport)
    origin, direction = view.ray_through(*view.locate(SPOT))
    assert origin + direction * np.linalg.norm(SPOT - origin) == pytest.approx(SPOT)


def followed(target=TOOL, **fields):
    return Cues(following=(Following("right", target, "teleoperate", **fields),))


def test_the_operators_target_is_drawn_and_not_the_setpoint(draw):
    wish, setpoint = TOOL.shifted([0.1, 0.25, 0]), TOOL.shifted([0.1, -0.25, 0])
    picture = draw(still(targets={"right": setpoint}, cues=followed(wish)))
    assert np.array_equal(picture, draw(still(cues=followed(wish))))
    assert (
        changed(picture, draw(still(targets={"right": wish}))).sum()
        < 0.5 * changed(picture, draw(still())).sum()
    )


def test_the_tether_shows_through_the_table_in_no_further_draw_call(draw, renderer, monkeypatch):
    calls, original = [], renderer.context.draw_elements
    monkeypatch.setattr(renderer.context, "draw_elements", lambda *a: (calls.append(1), original(*a)))
    wish, item = Pose(np.array([0.6, 0.2, -0.1]), TOOL.rotation), cube("a", SPOT * [1, -1, 1])
    plain, without = draw(still(item, targets={"right": wish})), len(calls)
    picture = draw(still(item, cues=followed(wish, object_name="a", ready=True)))
    buried = 0.9 * wish.position + 0.1 * TOOL.position
    assert pixel(picture, buried).min() > 220 > pixel(plain, buried).min() and len(calls) == 2 * without


def test_the_target_object_and_being_ready_each_have_a_shape(draw):
    plain, marked, ready = (
        draw(still(cube("a", SPOT), cues=followed(**fields)))
        for fields in ({}, {"object_name": "a"}, {"object_name": "a", "ready": True})
    )
    brackets = changed(marked, plain)
    assert brackets.sum() > 60 and (changed(ready, plain) & ~brackets).sum() > 150
    assert np.array_equal(draw(still(cube("a", SPOT), cues=followed(object_name="gone"))), plain)


def test_a_belief_in_an_object_looks_the_same_without_a_grasp(draw):
    bare, grasped = (
        draw(still(cube("a", SPOT), cues=Cues(belief=(GoalBelief("right", "a", 0.9, SPOT, "a", grasp),))))
        for grasp in (None, "top")
    )
    assert np.array_equal(bare, grasped)
