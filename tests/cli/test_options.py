"""The table of options, as the tool offers it."""

import re

import pytest
from tool import ENVIRONMENT, LAPLACIAN, ROOT, refusal, report, run


def table():
    return [line.split("\t") for line in run("--options").stdout.splitlines()]


def test_every_option_is_in_the_help_and_takes_its_default():
    help_text = " ".join(run("density", "--help").stdout.split())
    physics = "density", LAPLACIAN, "--temperature", 1, "--mu", 4
    defaults = []
    for name, default, _, meaning in table():
        assert f"--{name} " in help_text and meaning in help_text
        assert refusal(*physics, f"--{name}", "").startswith(f"--{name} takes ")
        defaults += [f"--{name}", default]
    assert report(*physics, *defaults)["electrons"] == pytest.approx(256)


def test_every_option_is_documented_with_its_default():
    page = (ROOT / "docs/reference/options.md").read_text()
    documented = re.findall(r"^\| `([a-z-]+)` \| .*? \| `(\S+)` \|", page, re.MULTILINE)
    assert sorted(documented) == sorted((name, default) for name, default, _, _ in table())


@pytest.mark.parametrize(
    ("options", "inversion", "factorization"),
    [
        ([], "", ""),
        (["--subtrees", "off"], "locality", "locality"),
        (["--scheduler", "lws"], "lws", "lws"),
        (["--scheduler", "lws", "--engine", "mpi"], "", "lws"),
        (["--factorizer", "superlu", "--subtrees", "off"], "locality", ""),
    ],
)
def test_the_report_and_the_summary_name_the_policy(options, inversion, factorization):
    figures = report("invert", LAPLACIAN, *options)
    assert (figures["scheduler"], figures["factorization"]["scheduler"]) == (
        inversion,
        factorization,
    )
    summary = run("invert", LAPLACIAN, *options).stdout
    assert re.findall(r" under (\w+)", summary) == list(filter(None, [factorization, inversion]))


def test_the_policy_is_the_one_that_really_ran():
    figures = report("invert", LAPLACIAN, env=ENVIRONMENT | {"STARPU_SCHED": "prio"})
    assert figures["scheduler"] == "prio"


def test_the_environment_gives_defaults_and_the_command_wins():
    def poles(*arguments, variable=""):
        physics = "density", LAPLACIAN, "--temperature", 0.05, "--mu", 4
        return report(*physics, *arguments, env=ENVIRONMENT | {"STARINV_OPTIONS": variable})[
            "poles"
        ]

    assert poles(variable="threads=1 tolerance=1e-3") == poles("--tolerance", 1e-3) < poles()
    assert poles("--tolerance", 1e-8, variable="tolerance=1e-3") == poles()
    message = refusal("invert", LAPLACIAN, env=ENVIRONMENT | {"STARINV_OPTIONS": "threads=many"})
    assert message.startswith("in STARINV_OPTIONS, threads takes")
