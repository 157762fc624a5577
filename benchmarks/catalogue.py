"""Every row, with its target."""

from functools import partial

from benchmarks.preloaded import Preloaded
from benchmarks.rows import Growth, ImportTime, NoSlower, Resources, Row, Speed
from benchmarks.units import GB, MB
from benchmarks.work import (
    Builder,
    backend,
    eigen,
    equations,
    files,
    hankel,
    large,
    mkl,
    models,
    slicot,
    svd,
    systems,
)

VALUES = partial(svd.dense, vectors=False)
SINGLE = partial(svd.dense, dtype="float32")
COMPLEX = partial(svd.dense, dtype="complex128")
VERY_TALL = partial(svd.dense, aspect=2000)
STACK_3, STACK_8 = partial(svd.stack, n=3), partial(svd.stack, n=8)
STACK_COMPLEX_4 = partial(svd.stack, n=4, dtype="complex128")
TALL_LSTSQ = partial(svd.least_squares, aspect=20)
EIGVALSH, EIGVALS = partial(eigen.hermitian, vectors=False), partial(eigen.general, vectors=False)
DISCRETE_RICCATI = partial(slicot.riccati, discrete=True)
FULL_SVD_TRACKING = partial(hankel.tracking, full=True)

# fmt: off
SVD: list[Row] = [
    Speed("svd/float64/4", "SVD, 4 x 4", svd.dense, 4, target=2, series="float64", quick=True),
    Speed("svd/float64/16", "SVD, 16 x 16", svd.dense, 16, target=1.5, series="float64", quick=True),
    Speed("svd/float64/64", "SVD, 64 x 64", svd.dense, 64, target=1.5, series="float64", quick=True),
    Speed("svd/float64/256", "SVD, 256 x 256", svd.dense, 256, target=1.3, series="float64", quick=True),
    Speed("svd/float64/1000", "SVD, 1000 x 1000", svd.dense, 1000,
          target=1.3, goal=2, series="float64", quick=True, headline=True),
    Speed("svd/float64/2000", "SVD, 2000 x 2000", svd.dense, 2000,
          target=1.3, goal=2, series="float64", headline=True),
    Speed("svd/values/2000", "Singular values, 2000 x 2000", VALUES, 2000, target=1.3, series="values"),
    Speed("svd/complex/500", "SVD, complex 500 x 500", COMPLEX, 500,
          target=1.2, series="complex", quick=True),
    Speed("svd/100000x50", "Thin SVD, 100,000 x 50", VERY_TALL, 50, tiny=3, target=3, quick=True),
    Speed("svd/stack/3", "100,000 SVDs, 3 x 3", STACK_3, 100_000, target=20, quick=True, headline=True),
    Speed("svd/stack/8", "100,000 SVDs, 8 x 8", STACK_8, 100_000, target=8),
    Speed("svd/stack/complex-4", "100,000 SVDs, complex 4 x 4", STACK_COMPLEX_4, 100_000, target=12),
    Speed("svd/golub-reinsch/1000", "Golub-Reinsch SVD, 1000 x 1000", svd.golub_reinsch, 1000, target=8),
]

EIGEN: list[Row] = [
    Speed("lstsq/100x5", "Least squares, 100 x 5", TALL_LSTSQ, 5, tiny=5, target=1.5),
    Speed("lstsq/1000", "Least squares, 1000 x 1000", svd.least_squares, 1000, target=2),
    Speed("svd/hermitian/1000", "SVD, symmetric 1000 x 1000", svd.hermitian, 1000, target=1.5),
    Speed("eigh/10", "eigh, n = 10", eigen.hermitian, 10),
    Speed("eigh/1000", "eigh, n = 1000", eigen.hermitian, 1000, target=1.3),
    Speed("eigvalsh/10", "eigvalsh, n = 10", EIGVALSH, 10),
    Speed("eigvalsh/1000", "eigvalsh, n = 1000", EIGVALSH, 1000),
    Speed("eig/10", "eig, n = 10", eigen.general, 10),
    Speed("eig/1000", "eig, n = 1000", eigen.general, 1000, target=2),
    Speed("eigvals/10", "eigvals, n = 10", EIGVALS, 10),
    Speed("eigvals/1000", "eigvals, n = 1000", EIGVALS, 1000, target=2),
]

EQUATIONS: list[Row] = [
    Speed("lyapunov/10", "Lyapunov, n = 10", equations.lyapunov, 10, target=2, quick=True),
    Speed("lyapunov/200", "Lyapunov, n = 200", equations.lyapunov, 200, target=1.5, quick=True),
    Speed("lyapunov/1000", "Lyapunov, n = 1000", equations.lyapunov, 1000,
          target=1.5, goal=3, headline=True),
    Speed("lyapunov/discrete/1000", "Discrete Lyapunov, n = 1000", equations.stein, 1000, target=1.5),
    Speed("sylvester/1000", "Sylvester, n = 1000", equations.sylvester, 1000, target=1.5),
    Speed("schur/1000", "Schur form, n = 1000", equations.schur, 1000),
]

SYSTEMS: list[Row] = [
    Speed("reduce/random/1000", "Reduce a dense model, 1,000 states", systems.reduce_random, 1000, target=2),
    Speed("reduce/column/1000", "Reduce a column as dense arrays, 1,000 states", systems.reduce_column, 1000,
          tiny=82, target=3, goal=10, quick=True, headline=True),
    Speed("reduce/sparse-column/10000", "Reduce a sparse column, 10,000 states", systems.reduce_sparse_column,
          10_000, tiny=82, target=5, headline=True),
    Speed("reduce/convection/22500", "Reduce 2-D convection-diffusion, 22,500 states",
          systems.reduce_convection, 22_500, tiny=100, target=2),
    Speed("reduce/hankel-norm/400", "Hankel-norm reduction, 400 states", systems.reduce_hankel_norm, 400),
    Speed("reduce/pade/10000", "Pade of order 10, 10,000 sparse states", systems.pade, 10_000,
          tiny=100, target=0.5),
    Speed("frequency-response/400", "Frequency response, 400 states, 1,000 points",
          systems.frequency_response, 400, target=10, quick=True, headline=True),
    Speed("hinf-norm/400", "H-infinity norm, 400 states", systems.peak_gain, 400),
]

LARGE: list[Row] = [
    Speed("large/column/100000", "Reduce a column, 100,000 states", large.column, 100_000,
          tiny=82, target=0.5),
    Speed("large/column/1000000", "Reduce a column, 1,000,000 states", large.column, 1_000_000,
          tiny=82, target=0.5),
    Speed("large/rail", "Reduce the steel rail, 5,177 states", large.rail, 5177, tiny=1357, target=3),
    Speed("large/plate", "Reduce a plate with its mass matrix, 22,500 states", large.plate, 22_500,
          tiny=100, target=4),
    Speed("large/triple-chain", "Reduce the triple chain, 2,402 states", large.triple_chain, 2402,
          tiny=122, target=2),
]

TARGETS_BY_STATES = {4: 1, 10: 1, 30: 1.5, 100: 2, 300: 2}
CONTROL: list[Row] = [
    *(Speed(f"control/hinf-norm/{n}", f"H-infinity norm, {n} states", slicot.peak_gain, n, target=target)
      for n, target in TARGETS_BY_STATES.items()),
    *(Speed(f"control/truncation/{n}", f"Balanced truncation, {n} states", slicot.truncation, n,
            target=target) for n, target in (TARGETS_BY_STATES | {100: 3.2, 300: 3.9}).items()),
    *(Speed(f"control/minimal/{n}", f"Minimal realization, {n} states", slicot.minimal, n, target=target)
      for n, target in TARGETS_BY_STATES.items()),
    *(Speed(f"control/zeros/{n}", f"Zeros of a dense model, {n} states", slicot.dense_zeros, n, target=1)
      for n in TARGETS_BY_STATES),
    Speed("control/zeros/tanks/600", "Zeros of 600 tanks in series", slicot.tank_zeros, 600, target=0.2),
    Speed("control/care/10", "Riccati, 10 states", slicot.riccati, 10),
    Speed("control/care/400", "Riccati, 400 states", slicot.riccati, 400, target=4),
    Speed("control/dare/10", "Discrete Riccati, 10 states", DISCRETE_RICCATI, 10),
    Speed("control/dare/400", "Discrete Riccati, 400 states", DISCRETE_RICCATI, 400, target=4),
]

RECORDS: list[Row] = [
    Speed("hankel/svd/1e6", "20 Hankel triplets, 10^6 samples", hankel.triplets, 10**6,
          tiny=1000, target=3, goal=6, quick=True, headline=True),
    Speed("hankel/product/1e6", "Hankel product, 10^6 samples", hankel.product, 10**6),
    Speed("realize/4000", "Realization, 4,000 samples", hankel.realization, 4000,
          tiny=400, target=200, quick=True, headline=True),
    Speed("track/svds", "Track 10 triplets, 2000 x 1000", hankel.tracking, 1000,
          tiny=60, target=2, quick=True),
    Speed("track/full-svd", "Track 10 triplets, beside a full SVD", FULL_SVD_TRACKING, 1000, tiny=60),
    Speed("subspace/200000", "Subspace identification, 200,000 samples", models.subspace, 200_000,
          tiny=1000, target=3),
]

FILES: list[Row] = [
    Speed("read/record/200000", "Read 200,000 rows with timestamps", files.record, 200_000, target=0.33),
    Speed("read/matrix-market/1e6", "Read Matrix Market, 10^6 entries", files.matrix_market, 10**6,
          target=0.5),
]

BACKEND: list[Row] = [
    Speed("backend/control", "A python-control script, 400 states", backend.control_script, 400),
    Speed("backend/pymor", "A pyMOR script, 400 states", backend.pymor_script, 400),
    Speed("backend/pymor-solvers", "A pyMOR script with our solver classes", backend.pymor_solvers, 400),
    *(Speed(f"backend/{work.__name__.replace('_', '-')}/200", f"control.{work.__name__}, 200 states",
            work, 200, target=2)
      for work in (backend.linfnorm, backend.balred, backend.minreal, backend.lqr,
                   backend.frequency_response)),
    Speed("backend/svd-and-product/600", "NumPy's SVD and product in turn, 600 x 600",
          backend.svd_and_product, 600, target=1.7),
]

SMALL_CALLS: list[Row] = [
    NoSlower(f"backend/small/{host}", f"Every route of {host}, orders 2 to 48",
             host=host, build=backend.small_calls, sizes=(2, 3, 5, 8, 12, 24, 30, 36, 40, 48), target=0.85)
    for host in ("numpy", "scipy", "control")
]

PROGRAMS: list[Row] = [
    Preloaded("run/octave", "Octave's SVD, 1000 x 1000", script="svd.m", size=1000, target=4),
    Preloaded("run/r", "R's SVD, 1000 x 1000", script="svd.R", size=1000, target=1.5),
    Preloaded("run/numba", "Numba's SVD, 1000 x 1000", script="svd_numba.py", size=1000, target=1.5),
    Preloaded("run/small", "Every driver, orders 2 to 128", script="drivers.py", size=128, target=0.85),
]

MKL: list[Row] = [
    Speed("mkl/gesdd/256", "SVD beside MKL, 256 x 256", mkl.gesdd, 256),
    Speed("mkl/gesdd/1000", "SVD beside MKL, 1000 x 1000", mkl.gesdd, 1000),
    Speed("mkl/gesdd/2000", "SVD beside MKL, 2000 x 2000", mkl.gesdd, 2000),
    Speed("mkl/gesvd/1000", "Golub-Reinsch SVD beside MKL, 1000 x 1000", mkl.gesvd, 1000),
]

within_numpy = partial(Resources, peer=svd.NUMPY, within_peer=1)
RESOURCES: list[Row] = [
    within_numpy("memory/svd/1000", "SVD, 1000 x 1000", svd.dense, 1000, quick=True),
    within_numpy("memory/svd/values/1000", "Singular values, 1000 x 1000", VALUES, 1000),
    within_numpy("memory/svd/100000x50", "Thin SVD, 100,000 x 50", VERY_TALL, 50, tiny=3),
    Resources("memory/hankel/1e6", "20 Hankel triplets, 10^6 samples", hankel.triplets, 10**6,
              tiny=1000, peer=hankel.PROPACK, most_bytes=1 * GB),
    Resources("memory/subspace/1e6", "Subspace identification, 10^6 samples", models.subspace, 10**6,
              tiny=1000, most_bytes=500 * MB),
    Resources("memory/sparse-column/100000", "Reduce a column, 100,000 states", large.column, 100_000,
              tiny=82, most_bytes=1 * GB),
    Resources("memory/sparse-column/1000000", "Reduce a column, 1,000,000 states", large.column, 1_000_000,
              tiny=82, most_bytes=4 * GB),
    Resources("linearize/column/500", "Solve and linearise a column, 500 stages", models.linearize_column,
              500, most_seconds=2, quick=True),
    Resources("memory/matrix-market/1e6", "Read Matrix Market, 10^6 entries", files.matrix_market, 10**6,
              peer=files.MMREAD, within_peer=2),
    ImportTime("import", "import gramian, after NumPy", most_seconds=0.05, quick=True),
]

GROWTH: list[Row] = [
    Growth("growth/hankel", "20 Hankel triplets, 10^6 to 10^7 samples", hankel.triplets, 10**6,
           tiny=1000, most_time=15, most_memory=11),
    Growth("growth/subspace", "Subspace identification, 10^5 to 10^6 samples", models.subspace, 10**5,
           tiny=1000),
    Growth("growth/sparse-column", "Reduce a column, 100,000 to 1,000,000 states", large.column, 100_000,
           tiny=82, most_time=15),
]
# fmt: on


def sweep(series: str, build: Builder, *sizes: int) -> list[Row]:
    """The sizes between those with targets of their own, where a dip below the peer could hide."""
    filler = partial(Speed, target=1, series=series, filler=True)
    return [filler(f"sweep/{series}/{n}", f"{series}, n = {n}", build, n) for n in sizes]


SWEEP = [
    *sweep("float64", svd.dense, 2, 3, 6, 9, 13, 23, 33, 47, 91, 129, 181, 363, 513, 725),
    *sweep("float32", SINGLE, 3, 8, 17, 33, 65, 127, 257, 511, 1000),
    *sweep("values", VALUES, 3, 8, 17, 33, 65, 127, 257, 511, 1000),
    *sweep("complex", COMPLEX, 4, 15, 33, 65, 181),
    *sweep("thin-10n-by-n", partial(svd.dense, aspect=10), 3, 9, 31, 101, 301),
    *sweep("thin-n-by-2n", partial(svd.dense, aspect=0.5), 5, 17, 63, 201, 501),
]

SECTIONS = {
    "Dense SVD": SVD,
    "Least squares and eigenvalues": EIGEN,
    "Matrix equations": EQUATIONS,
    "Reduction and analysis": SYSTEMS,
    "Large sparse models": LARGE,
    "Beside python-control with Slycot": CONTROL,
    "Hankel matrices, tracking and identification": RECORDS,
    "Reading files": FILES,
    "Other packages' scripts, with and without the backend": BACKEND,
    "Small calls, with and without the backend": SMALL_CALLS,
    "Other programs, alone and under gramian run": PROGRAMS,
    "MKL": MKL,
    "SVD at the sizes in between": SWEEP,
    "Peak memory and time limits": RESOURCES,
    "Growth at ten times the size": GROWTH,
}
ROWS = [row for rows in SECTIONS.values() for row in rows]
