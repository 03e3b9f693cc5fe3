"""`fitkit inspect`, and the table options as a command takes them."""

import pytest

import fitkit

TEXT = "Tasas\nPaís;Año;Edad;Tasa\n[b]ES;1998;0-4;0,5\nES;1999;5-9;..\nES;2000;5-9;1,25\n"


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "tasas.csv").write_text(TEXT, encoding="cp1252")
    return path


def test_it_says_what_was_understood(cli, file):
    ran = cli("inspect", file)
    assert (ran.code, ran.err) == (0, "")
    for said in ("3 rows, 4 columns", "cp1252", "semicolons", "line 2", "0.5 to 1.25", "[b]ES"):
        assert said in ran.out


def test_json(cli, file):
    found = cli("inspect", file, "--where", "ano>1998", "--json").json
    assert found["rows"] == 2
    assert [(c["name"], c["kind"], c["missing"]) for c in found["columns"]] == [
        ("País", "text", 0),
        ("Año", "numbers", 0),
        ("Edad", "groups", 0),
        ("Tasa", "numbers", 1),
    ]
    assert [row["Tasa"] for row in found["sample"]] == [None, 1.25]


def test_it_points_at_what_keeps_a_column_from_being_numbers(cli, file):
    file.write_text("a;b\n1;1.234\n2;2.345\n")
    assert "line 2, column 'b': '1.234' is ambiguous" in cli("inspect", file).err
    assert cli("inspect", file, "--decimal", "comma", "--json").json["sample"][0]["b"] == 1234


def test_a_wide_table_keeps_its_last_column_in_view(cli, file):
    file.write_text(",".join(f"name{n}" for n in range(150)) + "\n" + "7," * 149 + "31415\n")
    out = cli("inspect", file).out
    assert "50 more columns" in out
    assert out.split()[-1] == "31415"


def test_a_mistake_exits_2(cli, file):
    ran = cli("inspect", file, "--where", "pais=FR")
    assert (ran.code, ran.out) == (2, "")
    assert "no row has 'FR'" in ran.err


def test_in_a_notebook_the_users_text_stays_text():
    html = fitkit.inspect({"<b>": ["<script>", "a"], "n": ["1", "x<i>"]})._repr_html_()
    assert "&lt;script&gt;" in html
    assert not any(tag in html for tag in ("<b>", "<script>", "<i>"))
