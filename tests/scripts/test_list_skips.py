import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "list-skips"
FORMS = ["/tests/a_test.cpp:21: Skipped\r\n{}\r\n", "SKIPPED [2] ../test_a.py:35: {}\n"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("reason", "code"), [("it takes two ranks", 0), ("there is no device", 1)])
def test_only_a_listed_reason_passes(form, reason, code, tmp_path):
    (log := tmp_path / "log").write_text("passed\n" + form.format(reason) + "passed\n")
    done = subprocess.run([SCRIPT, log], capture_output=True, text=True)
    assert done.returncode == code
    assert f"Skipped 1 times: {reason}" in done.stdout
