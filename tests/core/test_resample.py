import pytest

import epikit as ek
from epikit.core.resample import replicate


def test_the_answer_does_not_depend_on_the_workers():
    one, two = (replicate(lambda rng: rng.random(), 9, seed=1, n_jobs=n).values for n in (1, 2))
    assert one == two
    assert len(set(one)) == 9


def test_failures_are_counted_and_reported():
    def draw(rng):
        return ek.rates.rate(1, rng.normal()).estimate

    with pytest.warns(ek.EpikitWarning, match="of 20 replicates failed"):
        found = replicate(draw, 20, seed=1)
    assert 0 < found.n_failed == 20 - len(found.values)
