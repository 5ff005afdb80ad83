import os
import subprocess
import sys
from pathlib import Path

import pytest

import pyrw

DIGEST = """
import hashlib, pickle, pyrw
law = pyrw.Mixture([(0.5, "lomax(6)"), (0.3, [1, 2, 4]), (0.2, pyrw.Discrete([0, 1], [0.1, 0.9]))])
queue = pyrw.Queue(interarrival="expon(scale=1.5)", service=law)
results = [
    queue.simulate(100_001, levels=[0, 3], rng=0),
    queue.walk.paths(7, 999, rng=0),
    queue.walk.first_passage(9999, above=4, below=-9, steps=20, rng=0),
]
print(pyrw.simd(), hashlib.sha256(pickle.dumps(results)).hexdigest())
"""

CYTHON_MODULE = """
# distutils: language = c++
from libc.stdint cimport int64_t
from pyrw.arrays cimport first_passage, ladder_points, lindley, replay

def run():
    cdef double[4] x = [0, 2, -3, 4]
    cdef double[4] times = [0, 1, 2, 9]
    cdef double[4] waits, heights, delays, departures
    cdef int64_t[4] epochs
    with nogil:
        ok = lindley(x, 4, 0, waits) and replay(times, waits, 4, 1, delays, departures)
        records = ladder_points(x, 4, True, True, epochs, heights)
        passage = first_passage(x, 4, 3, -9)
    return ok, list(waits), list(delays), list(epochs)[:records], passage.time
"""

CYTHON_SETUP = """
import pyrw
from Cython.Build import cythonize
from setuptools import Extension, setup

flags = ["-std=c++17", "-O0", "-g0"]
headers = [pyrw.get_include()]
module = Extension("user", ["user.pyx"], include_dirs=headers, extra_compile_args=flags)
setup(ext_modules=cythonize([module], language_level=3))
"""


def python(*arguments, folder=None, **variables):
    """Run Python with this very copy of pyrw."""
    home = {"PYTHONPATH": str(Path(pyrw.__file__).parents[1])}
    command, environment = [sys.executable, *arguments], os.environ | home | variables
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_every_instruction_set_gives_the_same_bits():
    caps = ["baseline", "avx2", "avx512"]
    runs = [python("-c", DIGEST, PYRW_SIMD=cap).stdout.split() for cap in caps]
    used, digests = zip(*runs, strict=True)
    assert all(caps.index(name) <= cap for cap, name in enumerate(used))
    assert len(set(digests)) == 1


def test_an_unknown_instruction_set_is_refused():
    run = python("-c", "import pyrw; pyrw.simd()", PYRW_SIMD="mmx")
    assert "ValueError: PYRW_SIMD must be baseline, avx2 or avx512, got 'mmx'" in run.stderr


def test_a_cython_module_calls_the_array_kernels_without_the_gil(tmp_path):
    pytest.importorskip("Cython")
    (tmp_path / "user.pyx").write_text(CYTHON_MODULE)
    (tmp_path / "setup.py").write_text(CYTHON_SETUP)
    build = python("setup.py", "build_ext", "--inplace", folder=tmp_path)
    assert build.returncode == 0, build.stderr
    run = python("-c", "import user; print(user.run())", folder=tmp_path)
    assert run.stdout.strip() == str((True, [0.0, 2.0, 0.0, 4.0], [0.0, 0.0, 1.0, 0.0], [1, 3], 3))
