import pytest

from fitkit.report.numbers import with_error


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (38404.8, 123, ("38405", "120")),
        (0.123456, 0.00123, ("0.1235", "0.0012")),
        (2004.26, 30, ("2004", "30")),
        (1.5, None, ("1.5", "unknown")),
    ],
)
def test_a_value_is_rounded_with_its_error(value, error, shown):
    assert with_error(value, error) == shown
