import numpy as np
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference

DATA, MODEL = frame(reference("propensity")["data"]), "t ~ a + b + g"
weight = ek.propensity.weight


def test_against_survey():
    found, expected = weight(DATA, MODEL, estimand="overlap"), reference("overlap")
    assert_close(found.weights, np.where(DATA.t, 1 - DATA.e, DATA.e))
    plain = found.effect("y", variance="known-weights")
    odds = found.effect("ill", measure="odds-ratio", variance="known-weights")
    assert_close([plain.estimate, plain.se], expected["difference"])
    assert_close([np.log(odds.estimate), odds.se], expected["odds"])
    assert plain.estimand == "the overlap population"


def test_the_means_of_the_models_terms_balance_exactly():
    assert weight(DATA, MODEL, estimand="overlap").balance().worst < 1e-6


def test_exchanging_the_groups_changes_only_the_sign():
    one, other = (
        weight(DATA, MODEL, estimand="ATO", treatment_value=value).effect("y", adjust="a")
        for value in (1, 0)
    )
    assert_close([one.estimate, one.se], [-other.estimate, other.se])


def test_trimming_is_as_for_everyone():
    trimmed = [weight(DATA, MODEL, estimand=one, trim=True).weights == 0 for one in ("ATO", "ATE")]
    assert trimmed[0].any() and trimmed[0].equals(trimmed[1])


@pytest.mark.filterwarnings("ignore::epikit.EpikitWarning")
@pytest.mark.parametrize(
    "names", [("ATE", "everyone"), ("ATT", "treated"), ("ATC", "controls"), ("ATO", "overlap")]
)
def test_abbreviations(names):
    short, long = (repr(weight(DATA, MODEL, estimand=name).effect("y")) for name in names)
    assert short == long


def test_strata_say_which_word_to_type():
    with pytest.raises(ek.DataError, match="for the ATT 'treated'"):
        ek.propensity.stratify(DATA, MODEL, estimand="ATT")
