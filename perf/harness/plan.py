"""Which contestant runs on which matrix, and how often."""

import argparse
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from . import reference
from .contestants import Contestant, our_variants, peers, pexsi_variants
from .machine import Machine, RunError
from .matrices import Source, small_sources

REPEATS = 3


@dataclass(frozen=True)
class Job:
    source: Source
    contestant: Contestant
    repeats: int = 1
    # Of the variants of one solver with a trial, only the fastest on that matrix runs.
    trial: Source | None = None


def headline(source: Source, cores: int) -> list[Job]:
    layouts = [("starpu", 1, cores), ("starpu", cores, 1), ("mpi", cores, 1)]
    return [Job(source, Contestant(*fields), REPEATS) for fields in layouts]


def single_runs(source: Source, cores: int, *, everything: bool) -> list[Job]:
    chosen = [Contestant("starpu", 1, 1), Contestant("starpu", 1, cores, complex=True)]
    if source.name == reference.FOUR_RANK_MATRIX:
        chosen.append(Contestant("starpu", 4, 1))
    if everything:
        chosen += [Contestant("mpi", 1, 1), Contestant("mpi", 1, cores)]
        chosen += [Contestant("mpi", cores, 1, complex=True)]
        chosen += [Contestant("starpu", cores, 1, superlu=True)]
    return [Job(source, contestant) for contestant in chosen]


def peer_jobs(source: Source, contestants: list[Contestant], *, trials: bool) -> list[Job]:
    """PEXSI is slow, so its variants can compete at a tenth of the size."""
    tenth = source.tenth() if trials else None
    jobs = []
    for contestant in contestants:
        if tenth and contestant.solver == "pexsi":
            jobs += [Job(tenth, contestant), Job(source, contestant, trial=tenth)]
        else:
            jobs.append(Job(source, contestant))
    return sorted(jobs, key=lambda job: job.trial is not None)


def growth(source: Source, cores: int) -> list[Job]:
    tenth = source.tenth()
    return [Job(tenth, Contestant("starpu", 1, cores), REPEATS)] if tenth else []


def standard(sources: list[Source], cores: int) -> list[Job]:
    """Every target on every matrix; the variants that no target needs run on one matrix."""
    showcase = next((source for source in sources if source.name == "sheet"), sources[0])
    jobs = []
    for source in sources:
        jobs += headline(source, cores) + single_runs(source, cores, everything=source == showcase)
        jobs += growth(source, cores) + peer_jobs(source, peers(cores), trials=True)
    return jobs


def cross_product(sources: list[Source], engines: list[str], cores: int) -> list[Job]:
    everyone = our_variants(engines, [(1, cores), (cores, 1), (1, 1)]) + peers(cores)
    jobs = []
    for source in sources:
        jobs += [Job(source, contestant, REPEATS) for contestant in everyone]
        jobs += single_runs(source, cores, everything=False) + growth(source, cores)
    return jobs


def scaling(
    sources: list[Source], engines: list[str], rank_counts: list[int], threads: int, *, full: bool
) -> list[Job]:
    jobs = []
    for source in sources:
        for ranks in rank_counts:
            plain = [Contestant(engine, ranks, threads) for engine in engines]
            ours = our_variants(engines, [(ranks, threads)]) if full else plain
            jobs += [Job(source, contestant, REPEATS) for contestant in ours]
            others = [Contestant("mumps", ranks, threads), *pexsi_variants(ranks, threads)]
            jobs += peer_jobs(source, others, trials=False)
    return jobs


def small_jobs(cores: int) -> list[Job]:
    pair = (Contestant("starpu", 1, cores), Contestant("cholmod", 1, cores))
    return [Job(source, contestant, REPEATS) for source in small_sources() for contestant in pair]


def selected(jobs: list[Job], patterns: list[str]) -> list[Job]:
    names = sorted({job.contestant.name for job in jobs})
    wanted = set()
    for pattern in patterns:
        matches = {name for name in names if fnmatchcase(name, pattern)}
        if not matches:
            raise RunError(f"'{pattern}' matches none of: {' '.join(names)}")
        wanted |= matches
    return [job for job in jobs if job.contestant.name in wanted]


def make_plan(sources: list[Source], options: argparse.Namespace) -> list[Job]:
    full = options.full or bool(options.contestants)
    engines = Machine.of(options).option("engine").words
    if options.ranks:
        jobs = scaling(sources, engines, options.ranks, options.threads, full=full)
    elif full:
        jobs = cross_product(sources, engines, options.cores)
    else:
        jobs = standard(sources, options.cores)
    if options.small:
        jobs = small_jobs(options.cores) + jobs
    jobs = [job for job in jobs if options.pexsi or job.contestant.solver != "pexsi"]
    if options.contestants:
        jobs = selected(jobs, options.contestants)
    unique: dict[tuple[Source, Contestant], Job] = {}
    for job in jobs:
        repeated = replace(job, repeats=options.repeats or job.repeats)
        unique.setdefault((job.source, job.contestant), repeated)
    return list(unique.values())
