import pytest

from tests import radios


@pytest.fixture
def site(town_home, tmp_path):
    radios.certify(town_home, tmp_path)
    return radios.Site(town_home)
