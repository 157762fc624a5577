"""Every entry point of the core on seeded random problems. tests/stress.py runs many more of them."""

import ast
import mmap
import sys
from pathlib import Path

import numpy as np
import pytest

import gramian as gm
from gramian._core import core
from support.trials import CORE_LAYOUTS, TRIALS, Draw, ordinary_trial

every_trial = pytest.mark.parametrize("name", TRIALS)
MAP_NORESERVE = 0x4000  # on Linux; the mmap module has it from Python 3.13


def test_every_entry_point_has_a_trial():
    interface = ast.parse((Path(gm.__file__).parent / "_core" / "_baseline.pyi").read_text())
    functions = {node.name for node in interface.body if isinstance(node, ast.FunctionDef)}
    on_text = {"plain_numbers", "count_plain_lines"}  # tests/files/test_fuzz.py has theirs
    assert functions - set(TRIALS) == {"num_threads", "set_num_threads", "require_memory", *on_text}


@every_trial
@pytest.mark.parametrize(("largest", "count"), [(3, 30), (18, 40), (66, 8)])
def test_any_shape_type_scale_and_layout(name, largest, count):
    for seed in range(count):
        draw = Draw((largest, seed), 0, largest)
        layout = draw.one_of(CORE_LAYOUTS)
        assert TRIALS[name](draw).run(CORE_LAYOUTS[layout]) <= 1, (seed, layout)


def far_apart(axis):
    """A layout in which this axis spans more than 2^32 elements, of memory that is otherwise untouched."""

    def layout(a):
        if not a.size:
            return a
        moved = np.moveaxis(a, axis, 0)
        step = 2**32 // max(len(moved) - 1, 1) + 1
        try:
            memory = mmap.mmap(-1, len(moved) * step * a.itemsize, mmap.MAP_PRIVATE | MAP_NORESERVE)
        except OSError as error:
            pytest.skip(f"no address space: {error}")
        memory.madvise(mmap.MADV_NOHUGEPAGE)
        rows = np.frombuffer(memory, a.dtype).reshape(len(moved), step)
        view = rows[:, : moved[:1].size].reshape(moved.shape)
        view[...] = moved
        return np.moveaxis(view, 0, axis)

    return layout


@pytest.mark.skipif(sys.platform != "linux", reason="maps memory in Linux's way")
@every_trial
@pytest.mark.parametrize("axis", [0, -1])
def test_offsets_past_32_bits(name, axis):
    for size in (3, 20):
        assert ordinary_trial(name, size).run(far_apart(axis)) <= 1


def test_more_than_2_to_the_31_entries():
    rows = 2**28 + 2**20
    r = core.triangular_factor(np.broadcast_to(np.arange(1.0, 9), (rows, 8)))
    np.testing.assert_allclose(abs(r[0]), rows**0.5 * np.arange(1, 9), rtol=1e-9)
