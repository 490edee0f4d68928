from html.parser import HTMLParser

import numpy as np
import pytest
from harness import csc, page, simulation, sweep
from harness.gantt import COLOURS, WIDTH, Timeline
from harness.generators import generate
from harness.page import round_ticks
from harness.variants import Entry, Sample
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
    workers = [{"rank": rank, "worker": 0} for rank in range(ranks)]
    report = dict.fromkeys(["lower_bound_seconds", "critical_path_seconds", "bytes_sent"], 1)
    report |= {"makespan_seconds": makespan, "ranks": ranks, "workers": workers, "tasks": {}}
    report |= {"work_seconds": 0.5 * ranks, "waiting_seconds": 1.25 * ranks}
    report |= {"overhead_seconds": 0.25 * ranks}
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
    assert parsed.texts.index("Ranking") < parsed.texts.index("Failed")


@pytest.mark.usefixtures("simulator")
def test_a_simulated_sweep_ranks_mappings_and_block_sizes_as_the_tool_times_them(build):
    arguments = ["grid2d:30", "--build", str(build), "--simulate", "--ranks", "6"]
    arguments += ["--engines", "starpu", "--schedulers", "prio", "--priorities", "level"]
    arguments += ["--mappings", "cyclic", "balanced", "--block-sizes", "4", "16"]
    assert sweep.main([*arguments, "--vary", "merge", "off"]) == 0
    texts = Parsed((build / "sweep.html").read_text()).texts
    assert any(text.startswith("Simulated") and "--merge=off" in text for text in texts)

    def seconds(mapping, size):
        options = ["--scheduler=prio", "--mapping", mapping, "--block-size", size, "--merge=off"]
        options += ["--flop-rate=4e10", "--grid=2x3"]
        matrix = build / "matrices" / "grid2d-30.csc"
        return sweep.Machine(build, None, 60).simulate(matrix, 6, 1, options)["makespan_seconds"]

    variants = sorted((seconds(m, s), m, s) for m in ("cyclic", "balanced") for s in ("4", "16"))
    captions = [text.split()[3:5] for text in texts if text.startswith("--engine")]
    assert captions == [[f"--mapping={m}", f"--block-size={s}"] for _, m, s in variants]


def test_a_bar_splits_the_mean_workers_time():
    parsed = Parsed(page.render("a", "", [Entry({}, [sample([], 4, 2)])]))
    widths = [value.split(";")[0] for name, value in parsed.attributes if "width:" in value]
    assert widths == ["width:25.00%", "width:62.50%", "width:12.50%"]
    assert {"500.0", "1,250.0", "250.0", "waiting for data"} <= set(parsed.texts)


def test_ticks_are_round():
    assert round_ticks(137.2, 5) == [0, 50, 100]
    assert round_ticks(0.7, 10) == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    assert round_ticks(1000, 5) == [0, 200, 400, 600, 800, 1000]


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
    assert panels["layouts"]["no subtrees"] == ["--subtrees", "off"]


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
        return Entry({"engine": "mpi", "priority": priority}, runs)

    text = page.render("a", "", [entry("lucky-once", 1, 5, 6), entry("steady", 4, 4, 9)])
    assert text.index("steady") < text.index("lucky-once")
    assert "7.00" in text and len(text) < 10_000 * (1 + ranks)
