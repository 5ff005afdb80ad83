import math

import cases
import pytest

MM1 = "queue --interarrival 'expon(scale=2)' --service expon"


@pytest.fixture
def burst(tmp_path):
    """Its waits are 0, 2, 4 and 0."""
    path = tmp_path / "trace.csv"
    path.write_text("arrival,service\n0,3\n1,3\n2,3\n30,3\n")
    return path


def test_waits_match_the_closed_form(run):
    outcome = run(f"{MM1} --wait 0 4 --json")
    assert outcome.column("probability") == pytest.approx([0.5, 0.5 * math.exp(-2)])
    assert (outcome.json["mean_wait"], outcome.json["model"]["load"]) == pytest.approx((1, 0.5))


def test_a_target_gives_the_wait_and_the_speed_that_meet_it(run):
    outcome = run(f"{MM1} --wait 0 --target 0.125 --json")
    assert outcome.column("level", "targets") == pytest.approx([2 * math.log(4)])
    assert outcome.column("speed", "speeds") == pytest.approx([4], rel=1e-4)


def test_an_overloaded_queue_still_gets_the_speed_that_it_needs(run):
    outcome = run(
        "queue --interarrival expon --service 'expon(scale=3)' --wait 0 --target 0.5 --json"
    )
    assert outcome.column("speed", "speeds") == pytest.approx([6], rel=1e-4)
    assert (outcome.column("probability"), outcome.json["mean_wait"]) == ([1], None)
    assert "without end" in outcome.err


def test_the_second_customer_waits_if_the_first_is_still_served(run):
    outcome = run(f"{MM1} --customer 2 --wait 0 --json")
    assert outcome.column("probability") == pytest.approx([1 / 3], rel=1e-5)


def test_a_timeout_gives_endless_services_a_load(run):
    outcome = run(
        "queue --interarrival 'expon(scale=2)' --service 'lomax(1)' --timeout 3 --wait 0 --json"
    )
    assert outcome.column("probability") == pytest.approx([math.log(4) / 2])


def test_a_trace_is_replayed_beside_the_model(run, burst):
    outcome = run("queue --wait 1 3 --rtol 1e-3 --json", burst)
    assert outcome.column("replay") == [0.5, 0.25]
    assert outcome.json["replay"] == {"mean_wait": 1.5, "longest_wait": 4}
    assert outcome.json["model"]["load"] == pytest.approx(0.3)


def test_the_replay_has_its_own_answers_for_a_target(run, burst):
    outcome = run("queue --wait 1 --target 0.25 --rtol 1e-3 --json", burst)
    assert outcome.column("replay", "targets") == [2]
    # At speed 1.5, the second request waits exactly 1, and only the third waits longer.
    assert outcome.column("replay", "speeds") == pytest.approx([1.5], rel=1e-4)


def test_the_bursty_real_trace_gives_its_replayed_mean_and_a_warning(run):
    outcome = run("queue --wait 120 --rtol 1e-3", cases.real_data("llm-requests.csv"))
    assert "52.30 s in the replay" in outcome.prose and "0.0870" in outcome.prose
    assert "warning" in outcome.err and "dependence" in outcome.err
