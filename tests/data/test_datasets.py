import pytest

import epikit as ek
from epikit._bundled import DATASETS
from epikit.data.datasets import KINDS


def test_the_catalogue_lists_exactly_the_files():
    assert sorted(ek.datasets.catalogue().index) == sorted(p.stem for p in DATASETS.glob("*.csv"))


@pytest.mark.parametrize("name", ek.datasets.catalogue().index)
def test_each_dataset_is_described(name):
    about = ek.datasets.about(name)
    assert list(about.columns) == list(ek.datasets.load(name).columns)
    assert about.kind in KINDS
    assert about.origin and about.citation and about.licence


def test_each_load_is_fresh():
    changed = ek.datasets.load("pie_three_subjects")
    changed.loc[0, "status"] = 9
    assert ek.datasets.load("pie_three_subjects").status[0] == 1


def test_misspelt_name():
    with pytest.raises(ek.DataError, match="Did you mean 'paquid_dementia'"):
        ek.datasets.load("paquid_demntia")
