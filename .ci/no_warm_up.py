"""A pytest plugin that stands in for tests/conftest.py, for a run that needs few of the kernels."""

from conftest import *  # noqa: F403


def pytest_sessionstart():
    """Each kernel is compiled when a test first calls it."""
