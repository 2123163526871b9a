from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from brachyplan.model.errors import InputError
from brachyplan.workflow.analysis.point_doses import read_points


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("x_mm,y_mm,z_mm\n1.5,-2,30\n", "utf-8"),
        ("Points A\r\n\r\nname;Z (mm);X_MM;y mm\r\nA;30;1,5;−2\r\n;;;\r\n", "utf-8-sig"),
        ("x_mm,y_mm,z_mm\n[mm],[mm],[mm]\n1.5 mm,-2mm,30\n", "utf-16-be"),
        ("x_mm\ty_mm\tz_mm\n1,5\t-2\t3e1", "utf-16"),
        ('"x_mm", "y_mm", "z_mm",\n"1,5", -2, 30,\n', "cp1252"),
    ],
)
def test_points_are_read_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "points.csv").write_bytes(text.encode(encoding))
    assert read_points(tmp_path / "points.csv").tolist() == [[1.5, -2, 30]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n", "no header"),
        ("x_cm,y_cm,z_cm\n1,2,3\n", "no header"),
        ("x_mm,y_mm,z_mm\n", "no points"),
        ("x_mm,y_mm,z_mm\n1,2,3\n#VALUE!,2,3\n", "Line 3.*#VALUE!"),
        ("x_mm,y_mm,z_mm\n1,5,2,3\n", "Line 2.*4 values"),
        ("x_mm,y_mm,z_mm\n1,2,3\n1,nan,3\n", "Line 3.*'nan'"),
    ],
)
def test_a_doubtful_list_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "points.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_points(tmp_path / "points.csv")


@given(st.text('0123456789,;.-e"\t\n ', max_size=30).map(str.encode) | st.binary(max_size=30))
def test_any_rows_give_points_or_our_own_error(tmp_path_factory, rows):
    (path := tmp_path_factory.getbasetemp() / "points.csv").write_bytes(b"x_mm,y_mm,z_mm\n" + rows)
    with suppress(InputError):
        assert read_points(path).shape[1] == 3
