"""Files that a release wrote open whole in every later one. Never edit or remove a sample."""

import json
import tomllib
from pathlib import Path

import pytest

import fitkit
from fitkit.rates.file import VERSION as RATE_VERSION
from fitkit.study.spec import VERSION as STUDY_VERSION
from fitkit.study.spec import study_text

HERE = Path(__file__).parent


def holds(whole, part):
    """Whether every value in `part` is in `whole`, which a later release may have added to."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_the_current_versions_have_samples():
    assert list(HERE.glob(f"{RATE_VERSION}/*.json")) and list(HERE.glob(f"{STUDY_VERSION}/*.toml"))


@pytest.mark.parametrize("path", sorted(HERE.glob("1/*.json")), ids=lambda path: path.name)
def test_a_rate_file_of_version_1(path, tmp_path):
    fitkit.save_rate(fitkit.load_rate(path), tmp_path / "again.json")
    assert holds(json.loads((tmp_path / "again.json").read_bytes()), json.loads(path.read_bytes()))


@pytest.mark.parametrize("path", sorted(HERE.glob("1/*.toml")), ids=lambda path: path.name)
def test_a_study_file_of_version_1(path):
    again = study_text(fitkit.load_study(path), path.parent)
    assert holds(tomllib.loads(again), tomllib.loads(path.read_text(encoding="utf-8")))


def test_a_rate_of_version_1_means_what_it_meant():
    piece = json.loads((HERE / "1/temporal.json").read_bytes())["pieces"][0]
    a, b = piece["parameters"].values()
    leverage = 1 / piece["n"] + piece["c_matrix"][0][0] * (0.9 - piece["means"][0]) ** 2
    row = fitkit.predict(HERE / "1/temporal.json", {"hdi_old": 0.9}).iloc[0]
    assert [row["mean"], row["s"]] == pytest.approx(
        [a + b * 0.9, piece["s"] * (1 + leverage) ** 0.5]
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 2", "upgrade fitkit"),
        ("rates.a.value = '1 +'", r"rates\.a\.value: [^;]*$"),
        ("yeras = '1998:2009'", "yeras: unknown key"),
        ("model = “age”", "straight quotes"),
        ("[rates.a]\nfile = 'a.json'\nvalue = 1", "rates.a: give one of"),
    ],
)
def test_a_damaged_study_file_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    with pytest.raises(fitkit.DataError, match=f"study.toml: .*{cause}"):
        fitkit.load_study(tmp_path / "study.toml")
