import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "perf"))


@pytest.fixture
def build(tmp_path):
    """A build folder with the real programs, so that cached matrices stay out of the real one."""
    real = Path(os.environ.get("STARINV_BUILD", ROOT / "build"))
    folder = tmp_path / "build"
    folder.mkdir()
    for name in ("starinv", "perf"):
        (folder / name).symlink_to(real / name)
    return folder


@pytest.fixture
def simulator(build):
    if not (build / "starinv").resolve().with_name("starinv_simgrid.so").exists():
        pytest.skip("built without SimGrid")
