import pytest

from tests.support.universe import Outcome


@pytest.fixture
def review(cli):
    def run(folder, effective, index="IDX"):
        return Outcome(cli("review", folder, index, "--effective", effective, "--all"))

    return run
