import pytest

from app.study.study_file import load_study
from tests.support import SAMPLES


@pytest.fixture(scope="session")
def study():
    return load_study(SAMPLES / "study.toml")
