"""Which kappa suits a question, and when none does."""

from typing import Literal

from epikit.core.estimator import estimator

ADVICE = {
    "reliability": "Yes: intraclass_kappa, for blinded, interchangeable yes/no ratings. A low "
    "value in a uniform population is a true finding about that population.",
    "validity": "Yes: validity_kappa, with r fixed beforehand. Not the intraclass kappa, even if "
    "the test and the criterion are positive equally often.",
    "consensus": "Yes: consensus, to choose how many positive ratings make a positive verdict.",
    "ordered": "No: use an intraclass or rank correlation. If a weighted kappa is required, fix "
    "the losses beforehand, as they can change it greatly.",
    "many-categories": "Not as one figure: report each category's kappa, and the confusion table.",
    "several-tests": "Not directly: combine the tests into a score, and use best_cut.",
    "unequal-ratings": "Only if the number of ratings is unrelated to the subject's state. If "
    "severe or doubtful cases get more, do not pool.",
    "significance": "No: beating chance is too low a bar. Report kappa with its interval.",
    "association": "No: for comorbidity or prediction, use an odds ratio or a regression.",
}


@estimator
def advice(
    purpose: Literal[
        "reliability",
        "validity",
        "consensus",
        "ordered",
        "many-categories",
        "several-tests",
        "unequal-ratings",
        "significance",
        "association",
    ],
) -> str:
    """Whether to use kappa for a purpose, following Kraemer, Periyakoil and Noda (2002).

    Parameters
    ----------
    purpose : str
        "reliability", "validity", "consensus", "ordered", "many-categories", "several-tests",
        "unequal-ratings", "significance" or "association".

    Returns
    -------
    str
        A sentence or two on whether kappa suits the purpose, and on what to use.

    See Also
    --------
    intraclass_kappa : for reliability.
    validity_kappa : for a test against a criterion.

    Notes
    -----
    Chapter 05-kappa teaches the background.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.agreement.advice("significance")
    'No: beating chance is too low a bar. Report kappa with its interval.'
    """
    return ADVICE[purpose]
