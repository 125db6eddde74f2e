"""One registry of commands, and the three menus that are made from it."""

from unittest.mock import Mock

from app.access.menus import AfterChoice
from app.ui.command_registry import DESKTOP, CommandRegistry, MenuCommand, Place, headset_columns
from app.ui.commands import OperatorCommands
from robot.errors import InputError
from vr.hud.menu import MenuEntry


def registry_of(*commands, report=print):
    registry = CommandRegistry(report)
    registry.add(lambda: commands)
    return registry


def board_item(registry, *path):
    items = registry.board_items()
    for text in path[:-1]:
        items = next(item for item in items if item.text == text).run().entries()
    return next(item for item in items if item.text == path[-1])


def test_one_command_reaches_the_window_the_headset_and_the_board(qtbot):
    from app.ui.menus import Menus

    run = Mock()
    registry = registry_of(
        MenuCommand("wave", "Wave & go", run, "Robot", ("F6",), ~Place.STUDY, argument="left")
    )
    qtbot.addWidget(menus := Menus(registry))
    menus.refresh()
    entry, ((in_headset,), ()) = menus.entries["wave left"], headset_columns(registry.commands())
    assert (entry.text(), entry.shortcut().toString(), in_headset.text) == ("Wave && go", "F6", "Wave & go")
    entry.trigger()
    menus.buttons["wave left"].click()
    registry.run_entry(in_headset)
    assert board_item(registry, "Robot…", "Wave & go").run() is AfterChoice.CLOSE
    assert [call.args for call in run.call_args_list] == [("left",)] * 4
    assert headset_columns(registry.commands(), Place.STUDY) == ((), ())


def test_a_disabled_command_is_neither_offered_nor_run():
    run = Mock()
    registry = registry_of(
        MenuCommand("wave", "Wave", run, "Robot", places=DESKTOP | Place.HEADSET, enabled=False)
    )
    registry.run_entry(MenuEntry("wave", "Wave"))
    assert not run.called and not registry.board_items() and headset_columns(registry.commands()) == ((), ())


def test_the_board_asks_first_and_a_failure_is_reported():
    errors, error = [], InputError("no such profile")
    command = MenuCommand("use", "Jo", Mock(side_effect=error), "Access/Profile", confirm="use it")
    (yes,) = (
        board_item(registry_of(command, report=errors.append), "Access…", "Profile…", "Jo").run().entries()
    )
    assert yes.text == "Yes: use it" and not errors
    yes.run()
    assert errors == [error]


def test_the_live_shortcuts_are_distinct_f_keys_which_no_robot_control_can_be():
    keys = [key for command in OperatorCommands(Mock()).current() for key in command.shortcuts]
    assert len(keys) == len(set(keys)) > 0 and all(key[0] == "F" and key[1:].isdigit() for key in keys)
