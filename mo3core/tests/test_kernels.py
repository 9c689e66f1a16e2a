"""The maths, draws and Structs that kernels rest on."""

import copy
import ctypes
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba.extending import overload
from scipy import stats

from mo3core.kernels import (
    Struct,
    angle_of,
    compiled,
    cos_sin,
    helper,
    normal_pair,
    uniform,
    wrap_angle,
)
from mo3core.kernels._maths import logarithm
from mo3core.kernels._struct import slot_of
from support import angle_between


def _evaluate(job):
    for n in job.places:
        job.out[0, n], job.out[1, n] = cos_sin(job.a[n])
        job.out[2, n] = angle_of(job.a[n], job.b[n])
        job.out[3, n] = wrap_angle(job.a[n])
        job.out[4, n] = uniform(job.key, n, 3)
        job.out[5, n], job.out[6, n] = normal_pair(job.key, n, 0)


def test_compiled_and_numpy_forms_give_the_same_bits_and_the_true_values():
    a, b = np.random.default_rng(0).uniform(-13, 13, (2, 20_000))
    a[:17], b[:6] = np.arange(-8, 9) * math.pi / 4, 0
    job = Struct(places=range(len(a)), a=a, b=b, key=2**62 + 5, out=np.zeros((7, len(a))))
    compiled(_evaluate, job)(job)
    ids = np.arange(len(a))
    draws = [uniform(job.key, ids, 3), *normal_pair(job.key, ids, 0)]
    assert np.array_equal(job.out, [*cos_sin(a), angle_of(a, b), wrap_angle(a), *draws])
    assert np.abs(job.out[:3] - [np.cos(a), np.sin(a), np.arctan2(b, a)]).max() < 2e-15
    assert angle_between(job.out[3], a).max() < 4e-15


@given(st.floats(1e-300, 1e300))
def test_logarithm(x):
    assert logarithm(x) == pytest.approx(math.log(x), rel=1e-15, abs=1e-16)


@given(st.floats(-math.pi, math.pi))
def test_an_angle_in_range_is_not_touched(angle):
    assert wrap_angle(angle) == angle


def test_draws_are_well_distributed_and_independent():
    ids = np.arange(100_000)
    assert stats.kstest(uniform(1, ids, 0), "uniform").pvalue > 0.001
    assert stats.kstest(np.concatenate(normal_pair(2, ids, 0)), "norm").pvalue > 0.001
    streams = [uniform(1, ids, 0), uniform(1, ids + 1, 0), uniform(1, ids, 1), uniform(2, ids, 0)]
    assert np.abs(np.corrcoef(streams) - np.eye(4)).max() < 4 / math.sqrt(len(ids))


def _corner(job):
    return job.inner.table[0, 2] + job.inner.table[len(job.inner.table) - 1, 0] + job.shift


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("rows", [1, 4])
def test_a_struct_shows_arrays_of_either_order(order, rows):
    table = np.asarray(np.arange(rows * 3.0).reshape(rows, 3), order=order)
    job = Struct(inner=Struct(table=table), shift=0.0)
    job.shift = 0.5
    assert compiled(_corner, job)(job) == _corner(job)


def test_a_struct_refuses_what_a_kernel_could_misread():
    with pytest.raises(TypeError, match="contiguous"):
        Struct(every_other=np.zeros(6)[::2])
    with pytest.raises(TypeError, match="keep its type"):
        Struct(values=np.zeros(3)).values = np.zeros(3, np.int8)


def test_a_copy_of_a_struct_has_its_own_arrays():
    job = Struct(inner=Struct(table=np.ones((2, 3))), shift=0.5)
    other = copy.deepcopy(job)
    other.inner.table[:] = 2
    assert [compiled(_corner, x)(x) for x in (job, other)] == [2.5, 4.5]


class Clock(Struct):
    _rewritten = ("time",)


def _sum_of_times(clock, slot):
    total = 0.0
    for tick in range(4):
        slot[0] = tick
        total += clock.time
    return total


def test_compiled_code_sees_a_field_that_it_rewrites():
    clock = Clock(time=100.0, dt=0.1)
    arguments = clock, slot_of(clock, "time")
    assert compiled(_sum_of_times, *arguments)(*arguments) == 0 + 1 + 2 + 3
    with pytest.raises(TypeError, match="takes 'dt' for constant"):
        slot_of(clock, "dt")


def test_ctrl_c_in_a_callback_of_the_compiler_is_not_lost():
    def interrupt():
        raise KeyboardInterrupt

    @overload(interrupt)
    def while_compiling():
        ctypes.CFUNCTYPE(None)(interrupt)()
        return lambda: None

    with pytest.raises(KeyboardInterrupt):
        compiled(eval("lambda: interrupt()", {"interrupt": interrupt}))  # no file, so no cache


@helper
def _says(x):
    print("helper got", x)
    return x if x < 1 else x / 2


def test_a_helper_can_print(capsys):
    def kernel(x):
        return _says(x) + 1

    assert compiled(kernel, 3.0)(3.0) == 2.5
    assert capsys.readouterr().out == "helper got 3.0\n"


def _scaled(values, gain):
    return values[0] * gain


def test_compiled_code_takes_only_arguments_that_it_can_read():
    function = compiled(_scaled, np.ones(2), 1.0)
    assert function(np.ones(2), 3) == function(gain=3.0, values=np.ones(2)) == 3
    for wrong in [(np.ones(2, np.int8), 1.0), (np.ones(4)[::2], 1.0), (np.ones(2),)]:
        with pytest.raises(TypeError, match="compiled for"):
            function(*wrong)
    with pytest.raises(TypeError, match="compiled for"):
        compiled(_corner, Struct(inner=Struct(table=np.ones((2, 3))), shift=0.5))(Struct(shift=0.5))


def test_a_compiled_function_can_be_pickled():
    function = pickle.loads(pickle.dumps(compiled(_scaled, np.ones(2), 1.0)))
    assert function(np.ones(2), 3.0) == 3


def test_a_kernel_can_call_a_compiled_function():
    inner = compiled(_scaled, np.ones(2), 1.0)

    def outer(values):
        return inner(values, 2.0) + 1

    assert compiled(outer, np.ones(2))(np.ones(2)) == 3


def _shuffle(job, given, row, column, number):
    table, view = job.table, job.table[row]
    job.small[column] = table[row, column] > number
    table[row, column] = min(number, table[-1, 0], 2) + max(view[column], number)
    given[np.int8(row), column] += job.small[-1] + max(row, column)
    job.flags[row] = number
    return len(view) + table.size + table.strides[0] + job.small.itemsize + (row ^ column) // 2


@given(
    st.sampled_from("CF"),
    st.integers(-2, 1),
    st.integers(-3, 2),
    st.floats(-9, 9) | st.just(math.nan),
)
def test_indexing_and_arithmetic_are_pythons(order, row, column, number):
    def result(form):
        table = np.asarray(np.arange(6.0).reshape(2, 3), order=order)
        job = Struct(table=table, small=np.zeros(3, np.int16), flags=np.zeros(2, bool))
        arguments = job, table.astype(np.float32), row, column, number
        return form(*arguments)(*arguments), table, job.small, job.flags, arguments[1]

    np.testing.assert_equal(result(lambda *x: compiled(_shuffle, *x)), result(lambda *_: _shuffle))
