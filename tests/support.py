"""What the tests of every package share: reference values, and data that may not be shipped."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
METHOD_PACKAGES = [
    *("rates", "incidence", "capture", "agreement", "propensity"),
    *("survival", "regression", "longitudinal", "prognosis", "trials", "missing", "report"),
]


def reference(name):
    """The values that tests/reference/NAME.R wrote to NAME.json."""
    return json.loads((REFERENCE / f"{name}.json").read_text(encoding="utf-8"))


def frame(columns):
    """A data frame that R wrote by columns, with null as a missing value."""
    return pd.DataFrame({k: [np.nan if v is None else v for v in c] for k, c in columns.items()})


def validation_folder(chapter):
    """Data whose licence keeps it out of the project. The test skips where it is absent."""
    root = os.environ.get("EPIKIT_VALIDATION_DATA") or ROOT.parent / "shared" / "validation"
    folder = Path(root, chapter)
    if not folder.is_dir():
        pytest.skip(f"the data for {chapter} may not be redistributed, and are not at {folder}")
    return folder


def assert_close(actual, expected, rtol=1e-7, atol=1e-12):
    actual, expected = np.asarray(actual, dtype=float), np.asarray(expected, dtype=float)
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=atol)


def shuffled(data, seed=0):
    return data.sample(frac=1, random_state=seed)


def repeated(data, count):
    """Each row as many times as its column `count` says."""
    return data.loc[data.index.repeat(data[count])]


def clinic_patients(seed=0):
    """Sixty clinics of four patients, with an outcome for every kind of model."""
    rng, clinic = np.random.default_rng(seed), np.repeat(np.arange(60), 4)
    age, grade = rng.integers(35, 86, 240), rng.choice([2, 5, 7], 240)
    risk = 0.03 * (age - 60) + 0.6 * (grade == 5) + rng.normal(0, 0.7, 60)[clinic]
    life = rng.exponential(6 * np.exp(-risk))
    return pd.DataFrame(
        {
            "clinic": clinic,
            "age": age,
            "grade": grade,
            "sex": rng.choice(["female", "male"], 240),
            "weight": rng.normal(75, 10, 240).round(1),
            "sbp": (130 + 10 * risk + rng.normal(0, 8, 240)).round(),
            "pain": np.digitize(risk + rng.logistic(size=240), [-0.5, 1]),
            "years": np.minimum(life, 5).round(2) + 0.01,
            "died": (life < 5).astype(int),
        }
    )
