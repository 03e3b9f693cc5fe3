import io
import subprocess
import sys
from pathlib import Path

import pytest

import fitkit

DEATH_RATE = Path(__file__).parents[2] / "examples" / "spain" / "DTDEFM.txt"
KEYS = {"template", "n", "parameters", "sse", "r2", "s", "means", "c_matrix", "ks", "warnings"}
GROUPS = "sex,year,rate\n" + "".join(
    f"{sex},{2000 + k},{slope * k + k % 2}\n"
    for sex, slope in (("f", 2), ("m", 3))
    for k in range(7)
)


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "d.csv").write_text(text)
        return tmp_path / "d.csv"

    return write


def test_fit_prints_json_and_writes_the_rate(cli, tmp_path):
    out = tmp_path / "rate.json"
    model = ["--template", "linear-cosine", "--fix", "mu=0.053338"]
    ran = cli("fit", DEATH_RATE, *model, "--name", "deaths", "--out", out, "--json")
    assert set(ran.json) >= KEYS
    assert ran.json["r2"] == pytest.approx(0.392265, abs=1e-6)
    assert set(ran.json["parameters"]["b"]) >= {"value", "stderr"}
    assert set(ran.json["ks"]) == {"statistic", "p_value"}
    assert "Warning: The fit is degenerate" in ran.err
    assert fitkit.load_rate(out).name == "deaths"


def test_fit_shows_the_curve_its_statistics_and_a_verdict(cli):
    ran = cli("fit", DEATH_RATE, "--formula", "a + b*hdi", "--intervals", "profile")
    for words in ("rate = a + b*hdi", "95% profile interval", "Shapiro", "T1 = hdi", "is sound"):
        assert words in ran.out


@pytest.mark.parametrize(
    "command",
    [("compare", "--template", "constant", "--template", "linear"), ("find", "--max-terms", 1)],
)
def test_rankings_print_json_and_save_the_best(cli, tmp_path, command):
    ranking = cli(*command, DEATH_RATE, "--out", tmp_path / "best.json", "--json").json["ranking"]
    assert [entry["template"] for entry in ranking[:2]] == ["linear", "constant"]
    assert all(set(entry) >= KEYS for entry in ranking)
    assert fitkit.load_rate(tmp_path / "best.json").template == "linear"
    assert "ranked by AICc" in cli(*command, DEATH_RATE).out


def test_groups_get_a_file_each(cli, table, tmp_path):
    arguments = ["fit", table(GROUPS), "--template", "linear", "--by", "sex"]
    groups = cli(*arguments, "--out", tmp_path / "r.json", "--json").json["groups"]
    slopes = {one["group"]["sex"]: one["parameters"]["b"]["value"] for one in groups}
    assert slopes == pytest.approx({"f": 2, "m": 3})
    assert sorted(path.name for path in tmp_path.glob("r*")) == ["r-f.json", "r-m.json"]
    assert "sex=m" in cli(*arguments, "--intervals", "profile").out


def test_standard_input_and_missing_values(cli, monkeypatch):
    text = b"year,rate\n2000,1\n2001,\n2002,3.1\n2003,3.9\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    ran = cli("fit", "-", "--template", "linear", "--json")
    assert ran.json["n"] == 3
    assert "Dropped 1 of 4 rows with a missing value of rate: line 3" in ran.err


@pytest.mark.parametrize("command", [("fit", "--template", "linear"), ("compare",), ("find",)])
@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("x,y\n1,1\n2,3\n3,4\n", ["--y", "rate"], ["d.csv", "no column 'rate'"]),
        ("x,y\n1,1\n2,abc\n3,4\n4,4\n", [], ["d.csv", "line 3", "'y'", "'abc'"]),
        ("x,y\n1,1\n2o,2\n3,4\n4,4\n", [], ["d.csv", "line 3", "'x'", "'2o'"]),
        ("x,y\n1,1\n", [], ["d.csv", "only 1 point"]),
        ("x,y\n1,1\n1,2\n1,4\n", [], ["d.csv", "x (x) is constant"]),
        ("x,y\n1,2\n2,2\n3,2\n", [], ["d.csv", "y (y) is constant"]),
        ("x,y\n1,1\n2,3\n3,4\n", ["--x", "x*(2"], ["column 3", "never closed"]),
        ("x,y\n1,1\n2,3\n3,4\n", ["--x", "__import__('os')"], ["not a function"]),
        ("x,y\n1,1\n2,3\n3,4\n", ["--over", "x=3"], ["write a range"]),
        ("x,y\n1,1\n2,3\n3,4\n", ["--min", "nan"], ["must be a number"]),
        ("x,y\n1,1\n2,3\n3,4\n", ["--effort", "-1"], ["effort must lie"]),
    ],
)
def test_bad_input_exits_2_with_cause_and_place(cli, table, tmp_path, command, text, options, said):
    out = tmp_path / "rate.json"
    out.write_text("earlier work")
    ran = cli(*command, table(text), *options, "--out", out, "--json")
    assert (ran.code, ran.out, out.read_text()) == (2, "", "earlier work")
    assert all(words in ran.err for words in said), ran.err


def test_the_data_file_is_never_overwritten(cli, table):
    path = table(GROUPS)
    assert cli("fit", path, "--template", "linear", "--out", path).code == 2
    assert path.read_text() == GROUPS


def test_a_plain_fit_loads_none_of_the_slow_libraries():
    arguments = ["-X", "importtime", "-m", "fitkit", "fit", DEATH_RATE, "--template", "cosine"]
    ran = subprocess.run([sys.executable, *arguments], capture_output=True, check=True)
    loaded = {line.split(b"|")[-1].strip().decode() for line in ran.stderr.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"lmfit", "matplotlib", "scipy.stats", "statsmodels"}
