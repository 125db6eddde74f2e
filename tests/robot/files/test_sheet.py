import pytest

from robot.errors import InputError
from robot.files.spreadsheet import read_rows


def read(tmp_path, text):
    (path := tmp_path / "a.csv").write_text(text)
    columns = ("t", "vx", "gripper")
    return [[row.number(name, 0, 9) for name in columns] for row in read_rows(path, columns, 1000)]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("t,vx,gripper,Remark\n1,2,3,go\n4,5,6\n", 'ignoring the column "remark"'),
        ('t,"force, N",vx,gripper\n1,9,2,3\n4,"a,\nb",5,6', 'ignoring the column "force, n"'),
        (",t,vx,gripper\n0,1,2,3\n1,4,5,6\n", "ignoring the column without a name"),
        ("t;x1;vx;x1;gripper\n1;;2;;3\n4;;5;;6\n", 'ignoring the columns "x1", "x1"'),
        (
            "t,vx,gripper,griper\n1,2,3,0\n4,5,6,0\n",
            '"griper" (it resembles "gripper", which is read instead)',
        ),
    ],
)
def test_an_extra_column_is_ignored_with_a_note(tmp_path, caplog, text, note):
    assert read(tmp_path, text) == [[1, 2, 3], [4, 5, 6]]
    assert len(caplog.messages) == 1 and note in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,vx,remark,griper\n1,2,go,3\n", 'unknown column "griper" .did you mean "gripper"'),
        ("t,vx,remark\n1,2,go\n", "no column gripper"),
        ("t,vx,gripper,force\n1,2,3,7\n4,6,7\n", "line 3: expected 4 values, got 3"),
        ("t,vx,gripper,remark\n1,2,5,3,go\n", "with decimal commas"),
        ('t,vx,gripper,remark\n1,2,3,"go\n4,5,6,\n', "line 2: a quotation mark is never closed"),
    ],
)
def test_an_extra_column_hides_no_mistake(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
