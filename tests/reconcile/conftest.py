import pytest

from tests.support.official import OfficialIndex


@pytest.fixture
def index(tmp_path, cli):
    return OfficialIndex(tmp_path, cli)
