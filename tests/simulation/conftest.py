from functools import cache

import pytest

from tests.simulation.tiny import run, tiny


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The directory of the tiny job with some settings, run in one go. Not to be changed."""

    @cache
    def directory(*settings):
        folder = tmp_path_factory.mktemp("unbroken")
        assert run(tiny(*settings), folder).complete
        return folder

    return directory
