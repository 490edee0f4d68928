"""The commands of docs/tutorial.md, as a reader would paste them."""

import os
import re
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def test_the_tutorial_leads_to_its_pages(build, tmp_path):
    checkout = tmp_path / "checkout"
    (checkout / "build").mkdir(parents=True)
    (checkout / "build" / "release").symlink_to(build)
    for name in ("perf", "include"):
        (checkout / name).symlink_to(ROOT / name)
    blocks = re.findall(r"^```sh\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text(), re.M | re.S)
    done = subprocess.run(
        ["bash", "-euc", "".join(blocks)],
        cwd=checkout,
        env=os.environ | {"STARINV_BUILD": str(build)},
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert done.returncode == 0, done.stderr
    pages = {page.stem: page.read_text() for page in (checkout / "build" / "lab").glob("*.html")}
    charts = {name: text.count("<figure") for name, text in pages.items()}
    assert charts == {"start": 2, "simulated": 6, "measured": 2}
    assert "largest.so" in pages["measured"] and "heaviest.txt" in pages["simulated"]
