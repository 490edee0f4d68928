from html.parser import HTMLParser

import numpy as np
import pytest
from harness import csc, page, simulation, sweep
from harness.gantt import COLOURS, WIDTH, Timeline
from harness.generators import generate
from harness.variants import Entry, Sample, Variant
from matplotlib.colors import to_rgb

HOSTILE = "\"'><img src=x onerror=alert(1)><script>&amp; $(id) {ranks}"


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data)


def task(step, rank, start, length, phase="inversion"):
    return {"name": step, "cat": phase, "pid": rank, "tid": 0, "ts": start, "dur": length}


def sample(tasks, ranks, makespan):
    times = {"busy_seconds": 0.5, "submit_seconds": 0.1}
    workers = [{"rank": rank, "worker": 0} | times for rank in range(ranks)]
    report = dict.fromkeys(["lower_bound_seconds", "critical_path_seconds", "bytes_sent"], 1)
    report |= {"makespan_seconds": makespan, "ranks": ranks, "workers": workers, "tasks": {}}
    report["traffic"] = [{"from": 0, "to": 1, "bytes": 7e6}]
    return Sample(report, Timeline.of({"traceEvents": tasks}, workers))


def test_names_stay_text_and_a_failed_variant_is_shown(build, tmp_path):
    matrix = tmp_path / f"{HOSTILE}.csc"
    csc.write(matrix, generate("grid2d", 20))
    arguments = [str(matrix), "--build", str(build), "--repeats", "1", "--priorities", "level"]
    policies = ["--schedulers", "lws", f"./{HOSTILE}.so"]
    assert sweep.main([*arguments, *policies, "--", "--subtrees", "off"]) == 1
    parsed = Parsed((build / "sweep.html").read_text())
    assert parsed.texts.count(f"Scheduling of {matrix.name}") == 2
    assert any(f"--scheduler=./{HOSTILE}.so" in text for text in parsed.texts)
    assert "script" not in parsed.tags and parsed.tags.count("figure") == 2
    links = [value for name, value in parsed.attributes if name in ("src", "href", "onerror")]
    assert len(links) == 4 and all(link.startswith(("data:image/png", "#")) for link in links)
    assert {"gemm", "from \\ to"} <= set(parsed.texts)


def test_the_page_never_replaces_the_matrix(build, tmp_path):
    matrix = tmp_path / "a.csc"
    csc.write(matrix, generate("grid2d", 3))
    assert sweep.main([str(matrix), "--build", str(build), "-o", str(matrix)]) == 2
    assert csc.shape(matrix) == (9, 33)


def test_the_policies_come_from_the_tool(build):
    machine = sweep.Machine(build, None, 60)
    everything = sweep.choose_schedulers(["all"], machine)
    assert set(sweep.choose_schedulers(None, machine)) < set(everything)
    assert "PLUGIN.so" not in everything


def test_the_engines_lists_and_trees_come_from_the_tool(build):
    machine = sweep.Machine(build, None, 60)
    assert {"starpu", "mpi"} <= set(sweep.choose_words("engine", None, machine))
    with pytest.raises(sweep.RunError, match="no tree 'oak'; choose from flat, binary"):
        sweep.choose_words("tree", ["flat", "oak"], machine)
    panels = simulation.panels_of(machine)
    assert panels["priority lists"]["critical-path"] == ["--priority", "critical-path"]
    assert panels["subtrees"] == {"baseline": [], "no subtrees": ["--subtrees", "off"]}


def test_a_chart_shows_the_step_and_the_busy_share_of_each_slice():
    tasks = [task("update", 0, 0, 5, "factorization"), task("gemm", 0, 10, 2.25)]
    tasks += [task("reduce", 0, 12.5, 0.5), task("gemm", 1, 10, 9)]
    pixels = sample(tasks, 2, 1).timeline.pixels((0, 0), 1e-6 * WIDTH)
    np.testing.assert_allclose(pixels[:, 3], [1, 1, 0.75] + [0] * (WIDTH - 3), atol=1e-9)
    np.testing.assert_allclose(pixels[1:3, :3], [to_rgb(COLOURS[s]) for s in ("gemm", "reduce")])


@pytest.mark.parametrize("ranks", [2, 20])
def test_variants_are_ranked_by_median_and_many_tasks_make_a_small_page(ranks):
    random = np.random.default_rng(1)
    steps = random.choice(list(COLOURS), 50_000)
    tasks = [task(step, k % ranks, k, ranks * random.random()) for k, step in enumerate(steps)]
    run = sample(tasks, ranks, 0)

    def entry(priority, *makespans):
        runs = [Sample(run.report | {"makespan_seconds": m}, run.timeline) for m in makespans]
        return Entry(Variant("mpi", "", priority, "flat"), runs)

    text = page.render("a", "", [entry("lucky-once", 1, 5, 6), entry("steady", 4, 4, 9)])
    assert text.index("steady") < text.index("lucky-once")
    assert "7.00" in text and len(text) < 10_000 * (1 + ranks)
