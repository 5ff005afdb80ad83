import operator
import tracemalloc
from itertools import accumulate

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyrw

WHOLE = np.random.default_rng(0).integers(-9, 9, 3000)


def plain_lindley(increments, start=0.0):
    return list(accumulate(increments, lambda wait, x: max(wait + x, 0.0), initial=start))[1:]


def memory_mapped(values, folder):
    np.save(folder / "values.npy", values.astype(float))
    return np.load(folder / "values.npy", mmap_mode="r")


FORMS = {
    "list": lambda values, _: values.tolist(),
    "float32": lambda values, _: values.astype(np.float32),
    "int8": lambda values, _: values.astype(np.int8),
    "big-endian": lambda values, _: values.astype(">f8"),
    "strided": lambda values, _: np.repeat(values.astype(float), 2)[::2],
    "reversed": lambda values, _: values[::-1].astype(float)[::-1],
    "unaligned": lambda values, _: np.frombuffer(b"x" + values.astype(float).tobytes(), offset=1),
    "memory-mapped": memory_mapped,
    "series": lambda values, _: pd.Series(values, index=np.arange(values.size)[::-1]),
    "nullable series": lambda values, _: pd.Series(values, dtype="Int64"),
}

FUNCTIONS = {
    "lindley": pyrw.lindley,
    "ladder_points": lambda x: pyrw.ladder_points(x, strict=False).epochs,
    "first_passage": lambda x: pyrw.first_passage(x, above=7).time,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_array_gives_the_same_result(form, tmp_path):
    array = FORMS[form](WHOLE, tmp_path)
    for function in FUNCTIONS.values():
        assert np.array_equal(function(array), function(WHOLE.astype(float)))


@given(st.integers(0, 20_000), st.floats(-1, 0.1), st.floats(0, 100))
def test_lindley_is_bit_equal_to_the_plain_loop(length, drift, start):
    increments = np.random.default_rng(length).normal(drift, 1, length)
    expected = plain_lindley(increments.tolist(), start)
    assert pyrw.lindley(increments, start=start).tolist() == expected


def test_lindley_runs_along_the_last_axis_from_each_start():
    increments = np.asfortranarray(np.random.default_rng(1).normal(-0.1, 1, (2, 3, 400)))
    starts = np.arange(6.0).reshape(2, 3)
    waits = pyrw.lindley(increments, start=starts)
    for row in np.ndindex(2, 3):
        assert waits[row].tolist() == plain_lindley(increments[row], starts[row])


def test_a_contiguous_array_is_not_copied():
    increments = np.zeros(10**6)
    increments.flags.writeable = False
    pyrw.lindley([0])
    tracemalloc.start()
    pyrw.lindley(pd.Series(increments, copy=False))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.1 * increments.nbytes


@pytest.mark.parametrize(
    ("direction", "strict", "beats"),
    [
        ("up", True, operator.gt),
        ("up", False, operator.ge),
        ("down", True, operator.lt),
        ("down", False, operator.le),
    ],
)
def test_ladder_points_are_the_records(direction, strict, beats):
    paths = np.cumsum(np.random.default_rng(2).integers(-1, 2, (3, 700)), axis=1)
    batch = pyrw.ladder_points(paths, direction=direction, strict=strict)
    for row, path in enumerate(paths):
        epochs = [n for n in range(1, path.size) if beats(path[n], path[:n]).all()]
        single = pyrw.ladder_points(path, direction=direction, strict=strict)
        assert single.epochs.tolist() == batch.epochs[row].tolist() == epochs
        assert single.heights.tolist() == batch.heights[row].tolist() == path[epochs].tolist()
    assert "ladder points" in repr(batch)


def test_passage_is_strict_above_weak_below_and_never_at_the_start():
    paths = [[9, 2, 3, 0], [0, 2, -1, 5], [0, 1, 2, 0]]
    passages = pyrw.first_passage(paths, above=2, below=-1)
    assert passages.time.tolist() == [2, 2, 3]
    assert passages.position.tolist() == [3, -1, 0]
    assert passages.maximum.tolist() == [9, 2, 2]
    assert passages.side.tolist() == [1, -1, 0]


def test_one_path_gives_scalars():
    passage = pyrw.first_passage([0, -np.inf, 4], above=3)
    assert (passage.time, passage.side) == (2, 1) and isinstance(passage.time, int)


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
@pytest.mark.parametrize("index", [0, 1234, 2999])
def test_a_missing_value_is_reported_with_its_index(function, index):
    missing = np.arange(WHOLE.size) == index
    for array in (
        np.where(missing, np.nan, WHOLE),
        np.ma.array(WHOLE, mask=missing),
        pd.Series(WHOLE, dtype="Int64").mask(missing),
    ):
        with pytest.raises(ValueError, match=f"NaN at index {index}\\."):
            function(array)
    with pytest.raises(ValueError, match=rf"NaN at index \(1, {index}\)"):
        function([WHOLE, np.where(missing, np.nan, WHOLE)])


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
@pytest.mark.parametrize("bad", [None, "abc", ["1", "2"], [1j], [[1, 2], [3]], 3.0, {1: 2}])
def test_what_is_no_array_of_numbers_is_refused(function, bad):
    with pytest.raises((TypeError, ValueError), match="must be an array"):
        function(bad)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pyrw.lindley([1], start=-1), "start must be finite and 0 or more"),
        (lambda: pyrw.lindley([1], start=[1, 2]), "start must be a number"),
        (lambda: pyrw.lindley([np.inf, -np.inf]), "-inf at index 1"),
        (lambda: pyrw.lindley(np.broadcast_to(0.0, 10**13)), "GB"),
        (lambda: pyrw.ladder_points([]), "empty"),
        (lambda: pyrw.ladder_points([0], direction="left"), "direction"),
        (lambda: pyrw.first_passage([0, 1]), "needs a barrier"),
        (lambda: pyrw.first_passage([0, 1], above=-1, below=1), "below must be at most above"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
