"""A test that uses one of these fixtures skips without R: see conftest.py at the root."""

import pytest


def require(present, hint):
    if not present:
        pytest.skip(hint)


@pytest.fixture(scope="session")
def rpy2():
    """R with MASS and car, and rpy2."""


@pytest.fixture(scope="session")
def reticulate():
    """R with reticulate."""
