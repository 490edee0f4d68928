"""The inputs: generated matrices, which are cached, and the user's files."""

from dataclasses import dataclass, replace
from pathlib import Path

import scipy.sparse as sp

from . import csc
from .forms import in_form
from .generators import FAMILIES, IRREGULAR, family_of, generate
from .machine import ROOT, Machine, RunError, last_json

SMALLER_ROWS = (30_000, 10_000)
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
    role: str = ""  # "smaller" or "public" in the standard set, where those take fewer parts.

    @property
    def family(self) -> str:
        return "" if self.file else self.name

    @property
    def label(self) -> str:
        if self.file or self.size == FAMILIES[self.name].full_size:
            return self.name
        return f"{self.name}:{self.size}"

    def tenth(self) -> "Source | None":
        size = self.size if self.file else FAMILIES[self.name].tenth(self.size)
        return Source(self.name, size) if size < self.size else None

    def path(self, machine: Machine, form: str = "") -> Path:
        """Only a generated matrix has other forms."""
        if self.file and self.file != HALF.resolve():
            return self.file
        parts = (self.file.stem,) if self.file else (self.name, str(self.size), form)
        path = machine.build / "matrices" / f"{'-'.join(filter(None, parts))}.csc"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            if self.file:
                lower = csc.read(self.file)
                csc.write(path, (lower + sp.tril(lower, -1).T).tocsc())
            else:
                csc.write(path, in_form(generate(self.name, self.size), form))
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
    # The generators' labels are reserved: they select the parts that run.
    reserved = family_of(Path(text).name) in FAMILIES
    return Source(("./" if reserved else "") + Path(text).name, file=Path(text).resolve())


def with_smaller(source: Source) -> list[Source]:
    """An irregular matrix, then those of the smaller sizes that have at most half its rows."""
    sizes = [IRREGULAR[source.name].size_for(rows) for rows in SMALLER_ROWS]
    return [source] + [
        Source(source.name, s, role="smaller") for s in sizes if 2 * s <= source.size
    ]


def public_sources() -> list[Source]:
    files = [PUBLIC_FOLDER / name for name in PUBLIC]
    return [replace(parse(str(file)), role="public") for file in files if file.is_file()]


def for_peers(source: Source, machine: Machine, converted: Path) -> Path | None:
    """A file as PEXSI binary with both triangles; nothing unless it is real symmetric."""
    facts = last_json(machine.run([machine.peer("convert"), source.path(machine), converted]))
    return converted if facts["real_symmetric"] else None
