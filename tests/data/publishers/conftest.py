import pytest

from fitkit.data.publishers import read_tidy


@pytest.fixture
def values():
    """Every value that a country's data takes from a file, by "measure country year sex age"."""

    def read(path):
        found = {}
        for tidy in read_tidy(path):
            keys = [key for key in ("country", "year", "sex", "age") if key in tidy.frame]
            for measure in tidy.frame.columns.difference(keys):
                for *labels, value in tidy.frame[[*keys, measure]].dropna().to_numpy().tolist():
                    key = " ".join([measure, *(one for one in labels if one != "total")])
                    assert found.setdefault(key, value) == value, key
        return found

    return read
