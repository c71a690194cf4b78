import pytest

from tvws.user_files.sites import read_sites


@pytest.fixture
def sites(tmp_path):
    def sites(text, **meanings):
        (tmp_path / "sites").write_text(text, "utf-8")
        return read_sites(tmp_path / "sites", meanings)

    return sites


@pytest.fixture
def site(sites):
    def site(text, **meanings):
        [row] = sites(text, **meanings).rows
        return row

    return site
