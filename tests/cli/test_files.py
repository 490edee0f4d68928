"""Files as other programs write them. SciPy, h5py and Python's archivers are the writers."""

import bz2
import gzip
import io
import lzma
import re
import subprocess
import tarfile
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from tool import ENVIRONMENT, assert_entries, random_matrix, refusal, report, run, save

A = random_matrix("real general", 12, density=0.3)
S = random_matrix("real symmetric", 12, seed=1, density=0.3)
C = random_matrix("complex general", 12, seed=2, density=0.3)
WHOLE = np.round(4 * A)
SCIPY_SAMPLES = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"


def assert_reads(path, a, *options, ranks=1):
    """Returns what the tool has remarked."""
    result = run("invert", path, *options, "-o", "z.mtx", ranks=ranks)
    assert assert_entries("z.mtx", np.linalg.inv(a))[a != 0].all()
    return result.stderr


def written(name, data):
    Path(name).write_bytes(data)
    return name


def market(a):
    return Path(save("scratch.mtx", a)).read_bytes()


def tar(members):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return stream.getvalue()


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return stream.getvalue()


def zstd(data, *options):
    return subprocess.run(
        ["zstd", "-c", *options], input=data, capture_output=True, check=True
    ).stdout


def npz(a, **options):
    stream = io.BytesIO()
    scipy.sparse.save_npz(stream, a, **options)
    return stream.getvalue()


def arrays(**members):
    stream = io.BytesIO()
    np.savez(stream, **members)
    return stream.getvalue()


def sparse(variables):
    if isinstance(variables, dict):
        return {name: sparse(value) for name, value in variables.items()}
    return scipy.sparse.csc_matrix(variables) if np.ndim(variables) == 2 else variables


def matlab5(variables, compressed=False):
    stream = io.BytesIO()
    scipy.io.savemat(stream, sparse(variables), do_compression=compressed)
    return stream.getvalue()


def matlab7(variables):
    return matlab5(variables, compressed=True)


def matlab73(variables):
    def classify(item, name):
        # MATLAB's strings claim to end in a zero, and have no room for one.
        kind = h5py.h5t.C_S1.copy()
        kind.set_size(len(name))
        attribute = h5py.h5a.create(
            item.id, b"MATLAB_class", kind, h5py.h5s.create(h5py.h5s.SCALAR)
        )
        attribute.write(np.array(name.encode()), mtype=kind)

    def add(parent, name, value):
        if isinstance(value, np.ndarray):
            classify(parent.create_dataset(name, data=value[:, None]), "double")
            return
        group = parent.create_group(name)
        if isinstance(value, str):
            classify(group, value)
            group.attrs["MATLAB_object_decode"] = np.int32(1 if value == "function_handle" else 2)
            return
        if isinstance(value, dict):
            classify(group, "struct")
            fields = np.empty(len(value), h5py.vlen_dtype("S1"))
            for k, (field, inner) in enumerate(value.items()):
                fields[k] = np.array(list(field), "S1")
                add(group, field, inner)
            group.attrs["MATLAB_fields"] = fields
            return
        data = value.data
        classify(group, "logical" if data.dtype == bool else "double")
        group.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        if data.dtype == bool:
            group.attrs["MATLAB_int_decode"] = np.int32(1)
            data = data.astype("u1")
        if data.dtype == complex:
            data = data.view([("real", "f8"), ("imag", "f8")])
        group.create_dataset("data", data=data, compression="gzip")
        group["ir"], group["jc"] = value.indices.astype("u8"), value.indptr.astype("u8")

    with h5py.File("scratch.h5", "w", userblock_size=512) as file:
        for name, value in sparse(variables).items():
            add(file, name, value)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + Path("scratch.h5").read_bytes()[128:]


def petsc(a, integer=">i4", scalar=">f8"):
    a = scipy.sparse.csr_matrix(a)
    integers = np.r_[1211216, a.shape, a.nnz, np.diff(a.indptr), a.indices]
    return integers.astype(integer).tobytes() + a.data.astype(scalar).tobytes()


def petsc_vector(n):
    return np.array([1211214, n], ">i4").tobytes() + np.ones(n, ">f8").tobytes()


MATLABS = [matlab5, matlab7, matlab73]
COMPRESSIONS = [gzip.compress, bz2.compress, lzma.compress, zstd]


@pytest.mark.parametrize("matlab", MATLABS)
def test_matlab_variables(matlab):
    for a in A, C, np.tril(A != 0):
        written("m", matlab({"dense": np.ones(3), "K": a}))
        assert_reads("m", a * 1.0, "--symmetry", "general")
    problem = {"Problem": {"b": np.ones(12), "A": S, "Zeros": A, "aux": {"M": C}}}
    remarks = assert_reads(written("m", gzip.compress(matlab(problem))), S, ranks=2)
    assert "reading Problem.A" in remarks
    assert_reads("m:Problem.aux.M", C)
    assert "no square sparse matrix" in refusal("invert", written("m", matlab({"x": np.ones(3)})))


@pytest.mark.parametrize("name", ["sparse_6.1_SOL2", "sparsecomplex_7.4_GLNX86"])
def test_files_of_matlab_itself_are_understood(name):
    path = SCIPY_SAMPLES / f"test{name}.mat"
    if not path.exists():
        pytest.skip("SciPy is installed without its samples")
    assert "3 by 5, not square" in refusal("invert", f"{path}:test{name.split('_')[0]}")


@pytest.mark.parametrize("kind", ["function_handle", "inline"])
def test_a_function_hides_no_later_matrix(kind):
    written("m", matlab73({"a": A, "f": kind, "z": S}))
    assert "several matrices: a, z" in refusal("invert", "m")
    assert_reads("m:z", S)
    written("m", matlab73({"a": A, "z": {"f": kind, "K": S}}))
    assert re.search("variable 'z'|several matrices", refusal("invert", "m"))


@pytest.mark.parametrize(
    "both",
    [
        lambda a, c: petsc(a) + petsc(c),
        lambda a, c: matlab7({"A": a, "C": c}),
        lambda a, c: matlab73({"A": a, "C": c}),
        lambda a, c: tar({"a": market(a), "c": market(c)}),
    ],
)
def test_the_wide_matrix_of_a_file_is_the_constraints(both):
    c, z = A[:2], np.linalg.inv(S)
    run("invert", written("m", both(S, c)), "--constraints", "m", "-o", "z.mtx")
    assert_entries("z.mtx", z - z @ c.T @ np.linalg.solve(c @ z @ c.T, c @ z))


def test_choosing_serves_every_input_and_protects_the_file():
    written("m", matlab7({"H": A, "S": S}))
    message = refusal("invert", "m", ranks=2)
    assert "several matrices: H, S" in message
    assert "m:H" in message
    assert "called 'K'; it holds H, S" in refusal("invert", "m:K")
    assert "chooses nothing" in refusal("invert", "m:H:x")
    run("invert", "m:H", "--overlap", "m:S", "--shift", 0.5, "--entries", "m:S", "-o", "z.mtx")
    assert_entries("z.mtx", np.linalg.inv(A - 0.5 * S), S != 0)
    assert "would overwrite" in refusal("invert", "m:H", "-o", "m")
    assert_reads(written("m:H", market(C)), C)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia"])
def test_every_format_of_save_npz(form):
    for a, compressed in (A, True), (C, False):
        stored = scipy.sparse.bsr_matrix(a, blocksize=(2, 3)).asformat(form)
        assert_reads(written("m", npz(stored, compressed=compressed)), a)


@pytest.mark.parametrize("dtype", ["?", "i1", "u2", "i4", "i8", "f4", "g", "c8", "G"])
def test_every_type_of_save_npz(dtype):
    a = np.tril(abs(WHOLE) if dtype == "u2" else WHOLE).astype(dtype)
    assert_reads(
        written("m", npz(scipy.sparse.csr_matrix(a))), a.astype(complex), "--symmetry=general"
    )


def test_npz_of_other_machines_and_versions():
    a = scipy.sparse.coo_matrix(A)
    common = {"format": "coo", "shape": a.shape, "data": a.data.astype(">f8")}
    coords = np.array([a.row, a.col], ">i8")
    for layout in coords, np.asfortranarray(coords):
        assert_reads(written("m", arrays(**common, coords=layout, _is_array=True)), A)
    for members, words in [
        (common | {"coords": coords + 1}, "outside the order 12"),
        (common | {"coords": coords[:, 1:]}, "differ in length"),
        (common | {"coords": coords, "data": a.data * np.nan}, "NaN"),
        ({"x": A}, "save_npz did not write it"),
    ]:
        assert words in refusal("invert", written("m", arrays(**members)))


def test_petsc():
    assert_reads(written("m", petsc(A) + petsc_vector(12)), A, ranks=3)
    assert_reads(written("m", petsc(C, ">i8", ">c16")), C)
    assert "single precision" in assert_reads(written("m", petsc(WHOLE, scalar=">f4")), WHOLE)
    dense = np.array([1211216, 12, 12, -1], ">i4").tobytes() + A.astype(">f8").tobytes()
    written("m", petsc_vector(12) + dense + petsc(S))
    assert "several matrices: 1, 2" in refusal("invert", "m")
    assert_reads("m:1", A)
    assert_reads("m:2", S)


def quadruples(values):
    """As PETSc's `__float128`, from doubles other than zero."""
    bits = [int(word) for word in values.view("u8")]
    wide = (b >> 63 << 127 | (b & 2**63 - 1) + (16383 - 1023 << 52) << 60 for b in bits)
    return b"".join(number.to_bytes(16) for number in wide)


def test_petsc_in_other_precisions():
    chain = 2 * np.eye(12) - np.eye(12, k=1) - np.eye(12, k=-1)
    for a in C, chain + 0.25j * np.eye(12), chain, 0.1 * chain:
        assert "complex in single" in refusal("invert", written("m", petsc(a, scalar=">c8")))
    for a in A, chain, 0.1 * chain, 100 * chain:
        values = scipy.sparse.csr_matrix(a).data
        written("m", petsc(a)[: -values.nbytes] + quadruples(values))
        assert "quadruple" in refusal("invert", "m")
    for a in chain, 1024 * chain, chain / 64, chain + np.pi * np.eye(12), A.astype("f4"):
        assert_reads(written("m", petsc(a)), a.astype(float))
        assert_reads(written("m", petsc(a, scalar=">c16")), a.astype(float))


@pytest.mark.parametrize("ranks", [1, 3])
def test_petsc_saves_a_symmetric_matrix_as_a_block_triangle(ranks):
    i, j = np.indices(S.shape)
    written("m", petsc(S * (i // 3 <= j // 3)))
    assert "whole diagonal blocks" in refusal("invert", "m", ranks=ranks)
    assert_reads("m", S, "--symmetry", "symmetric", ranks=ranks)


def test_one_triangle_in_any_input():
    z, b = np.linalg.inv(S), A + A.T
    save("s.mtx", S), save("lower.mtx", np.tril(b)), save("a.mtx", A)
    for option in "--sandwich", "--trace-with", "--overlap":
        message = refusal("invert", "s.mtx", option, "lower.mtx", "--shift", 0.1)
        assert message.startswith("lower.mtx holds one triangle") and "--symmetry" in message
    assert "--symmetry" in refusal("density", "lower.mtx", "--mu", 0, "--temperature", 1)
    for name, stated, meant in [
        ("lower.mtx", "symmetric", b),
        ("lower.mtx", "general", np.tril(b)),
        ("a.mtx", "symmetric", A),
    ]:
        line = "invert", "s.mtx", "--symmetry", stated
        run(*line, "--sandwich", name, "-o", "z.mtx", ranks=2)
        assert_entries("z.mtx", z @ meant @ z)
        assert report(*line, "--trace-with", name)["trace_with"][0] == pytest.approx(
            (z * meant).sum()
        )
    assert report("analyze", "lower.mtx", "--trace-with", "lower.mtx")["n"] == 12
    run("invert", "s.mtx", "--entries", "lower.mtx", "-o", "z.mtx")
    assert_entries("z.mtx", z, np.tril(b) != 0)


def test_links_and_updates_in_a_tar():
    with tarfile.open(written("m", tar({"d/a": market(A)})), "a") as archive:
        newer = tarfile.TarInfo("./d/a")
        newer.size = len(market(S))
        archive.addfile(newer, io.BytesIO(market(S)))
        for name, kind, target in [
            ("hard", tarfile.LNKTYPE, "d/a"),
            ("e/soft", tarfile.SYMTYPE, "../hard"),
            ("loop", tarfile.SYMTYPE, "loop"),
        ]:
            link = tarfile.TarInfo(name)
            link.type, link.linkname = kind, target
            archive.addfile(link)
    for name in "m", "m:d/a", "m:a", "m:hard", "m:soft":
        assert_reads(name, S)
    assert "called 'loop'" in refusal("invert", "m:loop")


def test_what_cannot_be_unpacked_is_not_called_damaged():
    data = bytearray(zipped({"a": market(A)}))
    data[6] |= 1
    data[data.index(b"PK\1\2") + 8] |= 1
    assert "is encrypted" in refusal("invert", written("m", data))
    assert "--long" in refusal("invert", written("m", zstd(market(A), "--long=30")))


@pytest.mark.parametrize("compress", COMPRESSIONS)
def test_a_download_of_the_suitesparse_collection(compress):
    members = {"k/k_b.mtx": market(A[:, :1]), "k/k_M.mtx": market(A), "k/k.mtx": market(S)}
    written("m", compress(tar(members | {"k/k_notes.txt": b"1 2 3\n"})))
    assert "reading k/k.mtx" in assert_reads("m", S)
    assert_reads("m:k_M.mtx", A)
    text = market(A)
    assert_reads(written("m", compress(text[:99]) + compress(text[99:])), A)


@pytest.mark.parametrize("archive", [tar, zipped])
def test_members_are_told_by_content(archive):
    others = {"README": b"A matrix.\n", "b": market(A[:, :1]), "__MACOSX/._größe": market(S)}
    assert_reads(written("m", archive(others | {"größe": npz(scipy.sparse.csr_matrix(A))})), A)
    written("m", archive({"größe": market(A), "in/b": matlab7({"H": C, "S": S})}))
    assert "several matrices: größe, in/b" in refusal("invert", "m")
    assert_reads("m:größe", A)
    assert_reads("m:in/b:H", C)
    written("m", archive({"a": market(A) + b"1 x 1\n"}))
    assert refusal("invert", "m").startswith("m:a, line")


def test_a_changed_digit_fails_the_checksum_of_gzip():
    stored = gzip.compress(b"1 1 2.5\n", compresslevel=0)
    assert "damaged" in refusal("invert", written("m", stored.replace(b"2.5", b"275")))


@pytest.mark.parametrize("encoding", ["utf-16", "utf-32"])
def test_wide_text_of_many_pieces(encoding):
    banner, rest = market(A).decode().split("\n", 1)
    remarks = "% \U0001d400 is a matrix\n" * 30_000
    assert_reads(written("m", f"{banner}\n{remarks}{rest}".encode(encoding)), A)


@pytest.mark.parametrize("kind", ["bzip2", "xz", "zstd", "zip", "npz", "petsc", "5", "7", "7.3"])
def test_truncated_and_damaged_files_are_refused(kind):
    data = {
        "bzip2": lambda: bz2.compress(market(A)),
        "xz": lambda: lzma.compress(market(A)),
        "zstd": lambda: zstd(market(A)),
        "zip": lambda: zipped({"a": market(A)}),
        "npz": lambda: npz(scipy.sparse.csr_matrix(A), compressed=False),
        "petsc": lambda: petsc(A),
        "5": lambda: matlab5({"A": A}),
        "7": lambda: matlab7({"A": A}),
        "7.3": lambda: matlab73({"A": A}),
    }[kind]()
    result = run("invert", written("m", data[:-30]), code=2)
    assert "truncated" in result.stderr
    assert result.stderr.count("\n") == 1
    if kind not in ("petsc", "5", "7.3"):  # These have no checksum.
        at = len(data) * 2 // 3
        written("m", data[:at] + bytes(byte ^ 1 for byte in data[at : at + 8]) + data[at + 8 :])
        assert "damaged" in refusal("invert", "m")


def test_unpacking_has_a_limit():
    bomb = written("m", bz2.compress(b" " * 2**24) * 2**12)
    assert "limit of 256 MiB plus 500 times" in refusal("invert", bomb)
    small = ENVIRONMENT | {"STARINV_UNPACK_LIMIT": "500"}
    packed = [compress(market(A)) for compress in COMPRESSIONS] + [zipped({"a": market(A)})]
    for data in *packed, npz(scipy.sparse.csr_matrix(A)), matlab7({"A": A}), matlab73({"A": A}):
        assert "limit of 500 bytes" in refusal("invert", written("m", data), env=small)
    data = market(A)
    for _ in range(9):
        data = gzip.compress(data)
    assert "layers" in refusal("invert", written("m", data))


def test_triplets_as_numpy_saves_them():
    lower = scipy.sparse.coo_matrix(np.tril(S))
    np.savetxt("m", np.c_[lower.row, lower.col, lower.data], delimiter=",")
    assert "--symmetry" in refusal("invert", "m")
    remarks = assert_reads("m", S, "--symmetry", "symmetric", ranks=2)
    assert "count from 0; the order is 12" in remarks


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("kind", ["real symmetric", "complex hermitian", "complex general"])
def test_scipy_reads_the_outputs(kind, ranks):
    save("a.mtx", random_matrix(kind), kind)
    for name in "z.mtx", "z.mtx.gz", "z.npz":
        run("invert", "a.mtx", "-o", name, ranks=ranks)
    expected = scipy.io.mmread("z.mtx").toarray()
    assert gzip.decompress(Path("z.mtx.gz").read_bytes()) == Path("z.mtx").read_bytes()
    assert (scipy.sparse.load_npz("z.npz").toarray() == expected).all()
