"""The inputs: generated matrices, which are cached, and the user's files."""

from dataclasses import dataclass
from pathlib import Path

import scipy.sparse as sp

from . import csc
from .generators import FAMILIES, family_of, generate
from .machine import ROOT, Machine, RunError, last_json

PUBLIC_FOLDER = ROOT.parent / "shared" / "matrices"
PUBLIC = ("bcsstk18.rb", "bodyy4.csc", "ted_B.mtx")
# This one holds the lower triangle of a symmetric matrix, and its format cannot say so.
HALF = PUBLIC_FOLDER / "bodyy4.csc"


@dataclass(frozen=True)
class Source:
    """A generator with a size, or a file."""

    name: str
    size: int = 0
    file: Path | None = None

    @property
    def label(self) -> str:
        if self.file or self.size == FAMILIES[self.name].full_size:
            return self.name
        return f"{self.name}:{self.size}"

    def path(self, machine: Machine) -> Path:
        if self.file and self.file != HALF.resolve():
            return self.file
        stem = self.file.stem if self.file else f"{self.name}-{self.size}"
        path = machine.build / "matrices" / f"{stem}.csc"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            if self.file:
                lower = csc.read(self.file)
                csc.write(path, (lower + sp.tril(lower, -1).T).tocsc())
            else:
                csc.write(path, generate(self.name, self.size))
        return path


def parse(text: str) -> Source:
    """NAME, NAME:SIZE or a path."""
    name, colon, size = text.partition(":")
    if name in FAMILIES:
        if colon and (not size.isdecimal() or int(size) < 3):
            raise RunError(f"the size in '{text}' must be a whole number from 3 up")
        return Source(name, int(size) if colon else FAMILIES[name].full_size)
    if not Path(text).is_file():
        raise RunError(f"'{text}' is neither a file nor one of {', '.join(FAMILIES)}")
    # The generators' labels are reserved.
    reserved = family_of(Path(text).name) in FAMILIES
    return Source(("./" if reserved else "") + Path(text).name, file=Path(text).resolve())


def public_sources() -> list[Source]:
    files = [PUBLIC_FOLDER / name for name in PUBLIC]
    return [parse(str(file)) for file in files if file.is_file()]


def for_peers(source: Source, machine: Machine, folder: Path) -> Path:
    """As PEXSI binary, with both triangles."""
    if not source.file:
        return source.path(machine)
    converted = folder / f"{len(list(folder.glob('*.csc')))}.csc"
    facts = last_json(machine.run([machine.peer("convert"), source.path(machine), converted]))
    if not facts["real_symmetric"]:
        raise RunError(f"{source.label} is not real symmetric, as the rivals need it")
    return converted
