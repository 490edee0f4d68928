"""Which contestant runs on which matrix, and how often."""

import argparse
from dataclasses import dataclass
from fnmatch import fnmatchcase

from .contestants import Cast, Contestant, factorizers, our_variants, pexsi_variants
from .generators import IRREGULAR, LATTICES
from .machine import Machine, RunError
from .matrices import Source
from .pivoting import pairs

PARTS = ("tool", "complex", "ranks", "pexsi", "refactor", "python", "pivoting", "factorizers")
DEFAULT_PARTS = PARTS[:-1]


@dataclass(frozen=True)
class Job:
    source: Source
    contestant: Contestant
    repeats: int
    # Of the variants of one solver with a trial, only the fastest on that matrix runs.
    trial: Source | None = None


def contestants_of(part: str, cores: int) -> list[Contestant]:
    """Those that take any matrix."""
    cast = Cast(cores)
    return {
        "tool": [cast.threads, cast.threads.other_commit()],
        "complex": [cast.shifted, cast.shifted.other_commit()],
        "ranks": [cast.threads, cast.ranks, cast.mpi],
        "pexsi": [cast.threads, cast.ranks, *pexsi_variants(cores, 1)],
        "refactor": [cast.refactor, cast.refactor.other_commit()],
        "python": [cast.python, cast.selinv],
        "pivoting": [],
        "factorizers": [cast.threads, *factorizers(cores)],
    }[part]


def applies(part: str, source: Source) -> bool:
    """The user's own files take every part that has contestants for them."""
    if source.role == "smaller":
        return part == "python"
    if source.role == "public" or source.family in IRREGULAR:
        return part in ("refactor", "python")
    return source.family not in LATTICES or part not in ("refactor", "python")


def pivoting_jobs(source: Source, cores: int, repeats: int) -> list[Job]:
    return [
        Job(sized, who, repeats)
        for pair in pairs(cores)
        if source.family in pair.families
        for sized in (source, source.tenth() if pair.with_tenth else None)
        if sized
        for who in (pair.second, pair.first)
    ]


def standard(source: Source, parts: list[str], cores: int, repeats: int) -> list[Job]:
    """PEXSI is slow, so its variants compete once at a tenth of the size."""
    chosen = [who for part in parts if applies(part, source) for who in contestants_of(part, cores)]
    tenth = source.tenth()
    jobs = []
    for who in chosen:
        if tenth and who.solver == "pexsi":
            jobs += [Job(tenth, who, 1), Job(source, who, repeats, trial=tenth)]
        else:
            jobs.append(Job(source, who, repeats))
    if "pivoting" in parts:
        jobs += pivoting_jobs(source, cores, repeats)
    return sorted(jobs, key=lambda job: job.source == source)


def everyone(engines: list[str], cores: int) -> list[Contestant]:
    ours = our_variants(engines, [(1, cores), (cores, 1), (1, 1)])
    return ours + [who for part in PARTS for who in contestants_of(part, cores)]


def scaling(engines: list[str], ranks: int, threads: int, *, full: bool) -> list[Contestant]:
    plain = [Contestant(engine, ranks, threads) for engine in engines]
    ours = our_variants(engines, [(ranks, threads)]) if full else plain
    return [*ours, Contestant("mumps", ranks, threads), *pexsi_variants(ranks, threads)]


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
    if options.ranks or full:
        engines = Machine.of(options).option("engine").words
        counts = options.ranks or []
        chosen = [who for n in counts for who in scaling(engines, n, options.threads, full=full)]
        chosen = chosen or everyone(engines, options.cores)
        jobs = [Job(source, who, options.repeats) for source in sources for who in chosen]
    else:
        parts = [part for part in options.parts if options.pexsi or part != "pexsi"]
        jobs = [job for s in sources for job in standard(s, parts, options.cores, options.repeats)]
    jobs = [job for job in jobs if options.pexsi or job.contestant.solver != "pexsi"]
    jobs = [job for job in jobs if options.against or not job.contestant.other]
    if options.contestants:
        jobs = selected(jobs, options.contestants)
    if not jobs:
        raise RunError(f"nothing of {', '.join(options.parts)} applies to these matrices")
    return list(dict.fromkeys(jobs))
