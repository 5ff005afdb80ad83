import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pyrw


def markov(arrival_rate, service_rate):
    return pyrw.Queue(
        interarrival=stats.expon(scale=1 / arrival_rate),
        service=stats.expon(scale=1 / service_rate),
    )


def test_wait_and_sojourn_of_the_markov_queue_match_their_closed_forms():
    queue, x = markov(0.8, 1.0), np.array([0, 1, 50])
    assert queue.load == pytest.approx(0.8)
    assert queue.walk.drift == pytest.approx(-0.25)
    assert queue.wait().sf(x) == pytest.approx(0.8 * np.exp(-0.2 * x), rel=1e-6)
    assert queue.sojourn().sf(x) == pytest.approx(np.exp(-0.2 * x), rel=1e-6)


def test_the_mean_wait_is_that_of_pollaczek_and_khinchine():
    queue = pyrw.Queue(interarrival="expon(scale=3)", service=[1, 1, 4])
    assert queue.wait().mean() == pytest.approx(6 / 3 / (2 * (1 - 2 / 3)), rel=1e-5)


def test_the_first_customer_does_not_wait_and_the_second_may_at_any_load():
    queue = markov(2.0, 1.0)
    assert queue.wait(customer=1).sf(0) == 0
    assert queue.wait(customer=2).sf(1) == pytest.approx(2 / 3 * math.exp(-1), rel=1e-6)


def test_simulation_agrees_with_the_closed_form():
    run = markov(0.5, 1.0).simulate(200_000, levels=[2], rng=0)
    assert run.mean.value == pytest.approx(1, abs=4 * run.mean.stderr)
    assert run.tail.value[0] == pytest.approx(0.5 / math.e, abs=4 * run.tail.stderr[0])


def test_a_regular_queue_at_full_load_never_waits():
    assert pyrw.Queue(interarrival=1, service=1).wait().sf(0) == 0


@pytest.mark.parametrize("verb", ["wait", "sojourn"])
def test_an_overloaded_queue_says_its_load_and_the_way_out(verb):
    with pytest.raises(pyrw.DriftError, match=r"load < 1, got 1\.25.*customer=n"):
        getattr(markov(1.25, 1.0), verb)()


def test_a_service_with_no_mean_is_explained():
    queue = pyrw.Queue(interarrival=100, service="lomax(0.9)")
    with pytest.raises(pyrw.DriftError, match="infinite mean"):
        queue.wait()
    with pytest.raises(pyrw.DriftError, match="infinite mean"):
        queue.speed_for(0.1, wait=1)


@settings(max_examples=6)
@given(load=st.floats(0.01, 30), speed_over_load=st.floats(1.01, 20), wait=st.floats(0, 5))
def test_speed_for_inverts_the_closed_form(load, speed_over_load, wait):
    speed, wait = load * speed_over_load, wait / load
    target = load / speed * math.exp(-(speed - load) * wait)
    assert markov(load, 1.0).speed_for(target, wait=wait) == pytest.approx(speed, rel=1e-5)


def test_speed_for_a_given_customer_may_leave_the_queue_overloaded():
    target = 1 / 1.5 * math.exp(-0.5)
    assert markov(1.0, 1.0).speed_for(target, wait=1, customer=2) == pytest.approx(0.5, rel=1e-5)


def test_a_regular_queue_needs_just_the_speed_of_its_load():
    queue = pyrw.Queue(interarrival=1, service=3)
    assert queue.speed_for(0.01, wait=0) == pytest.approx(3, rel=1e-8)


def test_on_a_lattice_the_speed_is_where_the_tail_jumps_past_the_target():
    # A service of 3 before a gap of 2 makes the next customer wait, at any speed below 1.5.
    queue = pyrw.Queue(interarrival=2, service=[1, 1, 3])
    assert queue.speed_for(0.01, wait=0) == pytest.approx(1.5, rel=1e-12)


def test_no_speed_spares_the_second_of_a_pair_all_waiting():
    gaps = pyrw.Mixture([(0.5, 0), (0.5, "expon(scale=4)")])
    with pytest.raises(ValueError, match=r"no speed meets.*0\.5"):
        pyrw.Queue(interarrival=gaps, service="expon()").speed_for(0.1, wait=0)


def test_a_solved_queue_can_be_pickled():
    queue = markov(0.5, 1.0)
    tail = queue.wait().sf(3)
    assert pickle.loads(pickle.dumps(queue)).wait().sf(3) == tail


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pyrw.Queue(interarrival=1, service=[1, -2]), "service must not be negative"),
        (lambda: pyrw.Queue(interarrival="norm(5)", service=1), "interarrival must not be neg"),
        (lambda: pyrw.Queue(interarrival=0, service=1), "always 0"),
        (lambda: markov(1, 2).wait(customer=0), "customer must be 1 or more"),
        (lambda: markov(1, 2).sojourn(rtol=0), "rtol"),
        (lambda: markov(1, 2).speed_for(5, wait=1), "probability"),
        (lambda: markov(1, 2).speed_for(0.1, wait=-1), "wait must be 0 or more"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
