import shutil
from pathlib import Path

import pytest


@pytest.fixture
def case(tmp_path):
    """Copy a case's files to the folder in which commands run."""
    return lambda name: shutil.copytree(Path(__file__).parent / name, tmp_path, dirs_exist_ok=True)
