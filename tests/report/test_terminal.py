import re

import pandas as pd
import pytest

from fitkit.report.terminal import print_table


@pytest.mark.parametrize("width", [40, 60, 80])
def test_a_narrow_terminal_cuts_no_name_or_number(capsys, monkeypatch, width):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", str(width))
    numbers = {f"peak population {i}": [123_456_780.0 + i] for i in range(8)}
    print_table(pd.DataFrame({"variable": ["old_age_dependency_ratio"], **numbers}))
    shown = re.sub(r"\x1b\[[0-9;]*m", "", capsys.readouterr().out)
    assert max(map(len, shown.splitlines())) <= width
    assert {"old_age_dependency_ratio", *(f"123,456,78{i}" for i in range(8))} <= set(shown.split())
