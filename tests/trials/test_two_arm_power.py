import pytest

import epikit as ek
from epikit.errors import collect_warnings
from tests.support import assert_close, frame, reference

R = reference("two_arm_power")


def options(case):
    alternative = {"two.sided": "two-sided", "one.sided": "greater"}[case.alternative]
    return {"alpha": case.alpha, "alternative": alternative, "strict": case.strict}


def test_means_against_r():
    for case in frame(R["means"]).itertuples():
        given = options(case) | {"sd": case.sd}
        size = ek.trials.means_sample_size(case.difference, power=case.power, **given)
        assert_close(size.table["unrounded"], case.needed)
        assert_close(ek.trials.means_power(case.n, case.difference, **given), case.achieved)


def test_proportions_against_r():
    for case in frame(R["proportions"]).itertuples():
        risks = [case.first, case.second]
        with collect_warnings():
            size = ek.trials.proportions_sample_size(risks, power=case.power, **options(case))
            power = ek.trials.proportions_power(case.n, risks, **options(case))
        assert_close([size.table["unrounded"].item(), power], [case.needed, case.achieved])


def test_the_size_is_the_smallest_with_the_power():
    size = ek.trials.means_sample_size(4, sd=9)
    assert ek.trials.means_power(size.per_arm - 1, 4, sd=9) < 0.9 <= size.power
    assert ek.trials.means_sample_size(4, sd=9, power=size.power).per_arm == size.per_arm
    assert ek.trials.means_sample_size(100, sd=1).total == 4


def test_units_direction_and_dropout():
    plain = ek.trials.means_sample_size(5, sd=10).table
    assert_close(ek.trials.means_sample_size(-0.05, sd=0.1).table, plain)
    lower = ek.trials.means_sample_size(-5, sd=10, alpha=0.025, alternative="less")
    assert_close(lower.table, plain)
    leaky = ek.trials.means_sample_size(5, sd=10, dropout=0.2)
    assert_close(leaky.table["unrounded"], plain["unrounded"] / 0.8)


def test_with_no_difference_strict_power_is_alpha():
    assert_close(ek.trials.means_power(30, 0, sd=1, strict=True), 0.05)
    assert_close(ek.trials.proportions_power(30, [0.4, 0.4], strict=True), 0.05)


def test_extreme_plans_have_a_power():
    for n, difference in [(2, 500), (1e4, 3), (1e11, 1)]:
        assert_close(ek.trials.means_power(n, difference, sd=1, strict=True), 1)


def test_small_cells_warn():
    with pytest.warns(ek.EpikitWarning, match="fewer than 5"):
        ek.trials.proportions_power(20, [0.1, 0.2])


@pytest.mark.parametrize(
    ("risks", "given", "message"),
    [
        ([30, 20], {}, "0.2 for 20%"),
        ([0.3], {}, "two numbers"),
        ([0.3, 0.3], {}, "no study could detect"),
        ([0.3, 0.2], {"alternative": "less"}, "wrong way"),
        ([0.3, 0.2], {"power": 80}, "below 1"),
    ],
)
def test_refusals(risks, given, message):
    with pytest.raises(ek.DataError, match=message):
        ek.trials.proportions_sample_size(risks, **given)
