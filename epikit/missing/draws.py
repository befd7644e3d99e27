"""One draw for each gap of a column, with the regression's own uncertainty drawn too.

Each function takes the predictors of the rows with a value (`x`) and of the gaps (`new`), and
returns for each gap a donor: the position in `x` of a row whose value it takes.
"""

import numpy as np

from epikit.core.checks import Array
from epikit.core.optimise import Derivatives, newton

DONORS = 5
# A weak normal prior on each log odds ratio, which keeps it finite under separation.
PRIOR_SD = 4.0
MOST_COEFFICIENTS = 300
CANDIDATES = 30


def matched_donors(x: Array, y: Array, new: Array, rng: np.random.Generator) -> Array:
    """Predictive mean matching: fitted means for the donors, drawn ones for the gaps."""
    centre, y = x.mean(axis=0), y - y.mean()
    x, new = x - centre, new - centre
    sizes, axes = np.linalg.eigh(x.T @ x)
    kept = sizes > 1e-10 * len(x)  # collinear predictors add no direction
    root = (axes[:, kept] / np.sqrt(sizes[kept])) @ axes[:, kept].T
    slopes = root @ root @ (y @ x)
    fitted = x @ slopes
    sd = np.sqrt(((y - fitted) ** 2).sum() / rng.chisquare(len(x) - 1 - kept.sum()))
    drawn = slopes + sd * root @ rng.normal(size=len(slopes))
    wanted = new @ drawn + sd * rng.normal() / np.sqrt(len(x))

    fitted = fitted.round(9)
    order = np.argsort(fitted, kind="stable")
    line, donors = fitted[order], min(DONORS, len(x))
    # The nearest donors are a run of the line, which moves on as `wanted` passes these midpoints.
    first = np.searchsorted((line[:-donors] + line[donors:]) / 2, wanted)
    chosen = line[first + rng.integers(donors, size=len(new))]
    # All who tie with the chosen one may give. Bayesian bootstrap weights make their mean
    # uncertain, as the drawn slopes cannot when every predictor is a category.
    edges = np.r_[0, rng.exponential(size=len(x)).cumsum()]
    low, high = np.searchsorted(line, chosen, "left"), np.searchsorted(line, chosen, "right")
    place = np.searchsorted(edges, rng.uniform(edges[low], edges[high]), "right") - 1
    return order[place.clip(low, high - 1)]


def logistic_donors(x: Array, codes: Array, new: Array, rng: np.random.Generator) -> Array:
    """A level from a multinomial logistic model, whose coefficients are drawn first."""
    x, new = np.c_[np.ones(len(x)), x], np.c_[np.ones(len(new)), new]
    _, examples, sizes = np.unique(codes, return_index=True, return_counts=True)
    commonest, logits = sizes.argmax(), np.zeros((len(new), len(sizes)))
    others = np.flatnonzero(np.arange(len(sizes)) != commonest)
    # Too large a model is fitted a level at a time, which estimates the same coefficients.
    parts = [others] if len(others) * x.shape[1] <= MOST_COEFFICIENTS else list(others[:, None])
    for levels in parts if others.size else []:
        y = codes[:, None] == levels
        used = y.any(axis=1) | (codes == commonest)
        logits[:, levels] = new @ _drawn_coefficients(x[used], y[used], rng).T
    return examples[(logits + rng.gumbel(size=logits.shape)).argmax(axis=1)]


def _drawn_coefficients(x: Array, y: Array, rng: np.random.Generator) -> Array:
    """From the normal approximation to the posterior; a row for each column of `y`."""
    levels, width = y.shape[1], x.shape[1]
    precision = np.tile(np.r_[0, np.full(width - 1, PRIOR_SD**-2)], levels)
    totals = (y.T @ x).ravel()

    def height(beta: Array) -> tuple[float, Array]:
        eta = beta.reshape(levels, width) @ x.T
        top = eta.max(axis=0).clip(0)
        odds = np.exp(eta - top)
        total = np.exp(-top) + odds.sum(axis=0)
        return totals @ beta - (top + np.log(total)).sum() - precision @ beta**2 / 2, odds / total

    def posterior(beta: Array) -> Derivatives:
        value, chance = height(beta)
        information = np.zeros((levels, width, levels, width))
        for j in range(levels):
            for k in range(j + 1):
                block = (x.T * (chance[j] * ((j == k) - chance[k]))) @ x
                information[j, :, k] = information[k, :, j] = block
        return (
            value,
            totals - (chance @ x).ravel() - precision * beta,
            information.reshape(len(beta), -1) + np.diag(precision),
        )

    start = np.zeros((levels, width))
    start[:, 0] = np.log(y.sum(axis=0) / (len(y) - y.sum()))
    peak = newton(posterior, start.ravel(), last_step=0.01)
    # Near separation the posterior is skewed, so one of several draws is kept, by importance.
    noise = rng.normal(size=(CANDIDATES if np.diag(peak.cov).max() > 1 else 1, start.size))
    drawn = peak.x + noise @ np.linalg.cholesky(peak.cov).T
    if len(drawn) == 1:
        return drawn.reshape(levels, width)
    importance = np.array([height(beta)[0] for beta in drawn]) + (noise**2).sum(axis=1) / 2
    return drawn[(importance + rng.gumbel(size=len(drawn))).argmax()].reshape(levels, width)
