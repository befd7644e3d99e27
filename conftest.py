import os

# Tests run side by side, and small matrices gain nothing from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A progress bar appears only on a slow machine, and would count as a changed output.
os.environ["TQDM_DISABLE"] = "1"
# nbval compares no pictures, and drawing them without a browser is slow.
os.environ["EPIKIT_PICTURES"] = "0"

import nbval.kernel
import pytest
from hypothesis import settings

from epikit.notebook.servers import kernel_environment

os.environ.update(kernel_environment())
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")


def start_kernel_twice_if_need_be(start=nbval.kernel.start_new_kernel, **options):
    """On a busy machine a new kernel now and then never answers. No cell is run twice."""
    try:
        return start(**options)
    except RuntimeError:
        return start(**options)


nbval.kernel.start_new_kernel = start_kernel_twice_if_need_be


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A notebook's cells share a kernel, so they must stay together on one worker."""
    for item in items:
        if item.path.suffix == ".ipynb":
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
