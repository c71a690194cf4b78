import pytest


@pytest.fixture
def ask(tvws_in, built_town):
    """Runs a command on the town."""
    return lambda *words: tvws_in(*words, "--home", built_town.root)
