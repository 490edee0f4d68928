"""CliqueTrees.jl as a rival. One Julia serves the whole race, so its compiling is not timed."""

import json
import subprocess
from functools import cache
from pathlib import Path

from .machine import Json, RunError, with_full_width

# For each call the best of three orderings counts. It reads paths, and prints a line for each.
PROGRAM = r"""
import AMD, CliqueTrees
using CliqueTrees.Multifrontal, LinearAlgebra, SparseArrays
using CliqueTrees.Multifrontal: flatindices, setflatindex!, triangular

function read_csc(file)
    n = read!(file, Vector{Int32}(undef, 2))[1]
    array(T) = read!(file, Vector{T}(undef, read(file, Int32)))
    SparseMatrixCSC(n, n, array(Int32), array(Int32), array(Float64))
end

function metis(a)
    graph = dropzeros!(a - Diagonal(a))
    order, places = zeros(Int32, size(a, 1)), zeros(Int32, size(a, 1))
    @ccall "libmetis.so.5".METIS_NodeND(
        size(a, 1)::Ref{Int32}, (Int32.(graph.colptr .- 1))::Ptr{Int32},
        (Int32.(graph.rowval .- 1))::Ptr{Int32}, C_NULL::Ptr{Int32}, C_NULL::Ptr{Int32},
        order::Ptr{Int32}, places::Ptr{Int32})::Cint
    order .+ Int32(1)
end

function seconds_of(work)
    first = @elapsed work()
    times = [@elapsed(work()) for _ in 1:clamp(round(Int, 0.1 / first), 1, 1000)]
    sort!(times)[cld(end, 2)]
end

function race(a)
    n, lower = size(a, 1), Symmetric(tril(a), :L)
    many = [cos(i + j) for i in 0:n-1, j in 0:63]
    one = many[:, 1]
    orderings = a -> CliqueTrees.AMF(), a -> CliqueTrees.AMD(), metis
    analyses = [@timed ChordalCholesky(lower; alg = ordering(a)) for ordering in orderings]
    fewest = minimum(nnz(analysis.value) for analysis in analyses)
    seconds, results = Dict(), Dict()
    keep(call, time) = seconds[call] = min(get(seconds, call, Inf), time)
    for (factor, analysing) in analyses
        nnz(factor) > 2 * fewest && continue
        diagonal() = diag(triangular(selinv!(cholesky!(factor))))[factor.P.invp]
        keep("first", analysing + @elapsed results["trace"] = sum(diagonal()))
        nnz(factor) > 1.2 * fewest && continue
        places, values = flatindices(factor, lower), nonzeros(parent(lower))
        function factorize()
            fill!(factor, 0)
            foreach((value, place) -> setflatindex!(factor, value, place), values, places)
            logdet(cholesky!(factor))
        end
        sample(sizes...) = factor.P \ ldiv!(factor.U, randn(sizes...))
        keep("refactor", seconds_of(factorize))
        keep("solve", seconds_of(() -> factor \ one))
        keep("solves", seconds_of(() -> factor \ many))
        keep("samples", seconds_of(() -> sample(n, 64)))
        n <= 5000 && keep("cycle", seconds_of(() -> (factorize(), factor \ one, sample(n))))
        results["log_det"], results["form"] = factorize(), dot(one, factor \ one)
    end
    object(pairs) = "{" * join(("\"$key\": $value" for (key, value) in pairs), ", ") * "}"
    core = @ccall "libopenblas64_.so".openblas_get_corename64_()::Cstring
    kernel = "\"OpenBLAS's $(unsafe_string(core))\""
    object(["seconds" => object(seconds), "results" => object(results), "kernel" => kernel])
end

band = spdiagm((k => fill(k == 0 ? 300.0 : 1.0, 200 - abs(k)) for k in -99:99)...)
race(SparseMatrixCSC{Float64, Int32}(band))
for path in eachline()
    GC.gc()
    println(race(open(read_csc, path)))
    flush(stdout)
end
"""


@cache
def server(julia: Path, threads: int) -> "subprocess.Popen[str]":
    """It ends when this process closes its input."""
    program = f"using LinearAlgebra; BLAS.set_num_threads({threads})\n{PROGRAM}"
    pipe, environment = subprocess.PIPE, with_full_width()
    return subprocess.Popen(
        [julia, "-O3", "-e", program], stdin=pipe, stdout=pipe, text=True, env=environment
    )


def from_cliquetrees(julia: Path, threads: int, matrix: Path, _scratch: Path) -> Json:
    process = server(julia, threads)
    if process.poll() is None and process.stdout:
        print(matrix, file=process.stdin, flush=True)
        if answer := process.stdout.readline():
            return dict(json.loads(answer))
    raise RunError("Julia has stopped")
