"""The inputs: generated matrices, which are cached, and the user's files."""

from dataclasses import dataclass
from pathlib import Path

from . import csc
from .generators import LATTICES, generate
from .machine import ROOT, Machine, RunError, last_json

SMALL_ROWS = 10_000
PUBLIC_SMALL = ROOT.parent / "shared" / "matrices" / "bcsstk18.rb"


@dataclass(frozen=True)
class Source:
    """A generator with a size, or a file."""

    name: str
    size: int = 0
    file: Path | None = None

    @property
    def label(self) -> str:
        if self.file or self.size == LATTICES[self.name].full_size:
            return self.name
        return f"{self.name}:{self.size}"

    def tenth(self) -> "Source | None":
        size = self.size if self.file else LATTICES[self.name].tenth(self.size)
        return Source(self.name, size) if size < self.size else None

    def path(self, machine: Machine) -> Path:
        if self.file:
            return self.file
        path = machine.build / "matrices" / f"{self.name}-{self.size}.csc"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            csc.write(path, generate(self.name, self.size))
        return path


def parse(text: str) -> Source:
    """NAME, NAME:SIZE or a path."""
    name, colon, size = text.partition(":")
    if name in LATTICES:
        if colon and (not size.isdecimal() or int(size) < 3):
            raise RunError(f"the size in '{text}' must be a whole number from 3 up")
        return Source(name, int(size) if colon else LATTICES[name].full_size)
    if not Path(text).is_file():
        raise RunError(f"'{text}' is neither a file nor one of {', '.join(LATTICES)}")
    # The generators' labels are reserved: they select the reference figures.
    reserved = Path(text).name.partition(":")[0] in LATTICES
    return Source(("./" if reserved else "") + Path(text).name, file=Path(text).resolve())


def small_sources() -> list[Source]:
    generated = [Source(name, lattice.size_for(SMALL_ROWS)) for name, lattice in LATTICES.items()]
    return generated + ([parse(str(PUBLIC_SMALL))] if PUBLIC_SMALL.exists() else [])


def for_peers(source: Source, machine: Machine, converted: Path) -> Path | None:
    """The matrix as PEXSI binary with both triangles; nothing unless it is real symmetric."""
    if not source.file:
        return source.path(machine)
    facts = last_json(machine.run([machine.peer("convert"), source.file, converted]))
    return converted if facts["real_symmetric"] else None
