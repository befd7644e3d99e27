import numpy as np
import pytest

from epikit.core.display import format_alike, format_interval, format_number, format_p


@pytest.mark.parametrize(
    ("half", "shown"),
    [
        (463.5, lambda x: format_number(x, 3)),
        (463.5, lambda x: format_alike([x, 1234.1, 900.27], 3)),
        (0.125, lambda x: format_interval(x, 0.1, 0.2, ".0%")),
        (0.0375, format_p),
        (12.0, format_number),
    ],
)
def test_error_in_the_last_bits_does_not_show(half, shown):
    assert shown(half * (1 - 1e-14)) == shown(half) == shown(half * (1 + 1e-14))


def test_a_real_difference_does():
    assert format_number(463.4999, 3) != format_number(463.5001, 3)
    assert format_number(np.float64(999_999_999_999)) == "999,999,999,999"
