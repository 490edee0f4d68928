import json

from harness import diagonalization
from harness.diagonalization import Point, crossover


def points(*speedups):
    return [Point(100 * 4**i, 1, speedup, "", 0, 0, 0) for i, speedup in enumerate(speedups)]


def test_the_crossover_is_where_the_lead_starts_to_last():
    assert crossover(points(0.5, 2)) == 200
    assert crossover(points(2, 0.25, 4, 8)) == 800
    assert crossover(points(2, 3)) == 100
    assert crossover(points(2, 0.9)) is None


def test_both_solvers_agree_on_tiny_metals(build, tmp_path, capsys):
    sizes = ["--chain", "200", "--sheet", "360", "--cores", "2"]
    assert diagonalization.main([*sizes, "--build", str(build), "--output", str(tmp_path)]) == 0
    results = json.loads((tmp_path / "diagonalization.json").read_text())
    for name, rows in [("chain", 195), ("sheet", 360)]:
        (point,) = results[name]["points"]
        assert point["rows"] == rows
        assert 0 < point["difference"] < 1e-7
    assert (tmp_path / "diagonalization.png").read_bytes().startswith(b"\x89PNG")
    assert "| sheet | 360 |" in capsys.readouterr().out
