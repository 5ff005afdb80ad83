import numpy as np
import pytest

import pyrw
from pyrw import MakeToOrder

PLANTS = {
    "smooth": ("expon()", "gamma(2, scale=0.35)", "expon(scale=3)"),
    "mostly on time": ("uniform(0.5, 1)", 0.6, pyrw.Mixture([(0.8, 0), (0.2, "uniform(2, 6)")])),
}


def plant_of(interarrival, processing, supplier_delay):
    return MakeToOrder(
        interarrival=interarrival, processing=processing, supplier_delay=supplier_delay
    )


def assert_within_error(estimate, truth):
    assert np.all(np.abs(estimate.value - truth) <= 4 * estimate.stderr)
    assert np.all(estimate.stderr < 0.03 * np.asarray(truth))


@pytest.mark.parametrize("name", PLANTS)
def test_simulated_plant_agrees_with_its_solved_laws(name):
    plant, levels = plant_of(*PLANTS[name]), [0.3, 4, 7]
    run = plant.simulate(2_000_000, levels=levels, rng=0)
    assert_within_error(run.mean, plant.wait().mean())
    assert_within_error(run.tail, plant.wait().sf(levels))
    assert_within_error(run.lead_time_mean, plant.lead_time().mean())
    assert np.all(np.abs(run.lead_time_tail.value - plant.lead_time().sf(levels)) < 0.004)


def test_deliveries_cross_as_often_as_a_delay_outlasts_the_next_gap_and_delay():
    run = plant_of(*PLANTS["smooth"]).simulate(500_000, rng=0)
    assert_within_error(run.crossed, 1 / 2 * 3 / 4)


def test_bracket_of_the_lead_time_contains_the_solved_tail():
    lead_time, levels = plant_of(*PLANTS["smooth"]).lead_time(), [1, 10, 50]
    bracket = lead_time.bracket(levels)
    assert np.all((bracket.lower <= lead_time.sf(levels)) & (lead_time.sf(levels) <= bracket.upper))


def test_fixed_delay_is_a_queue_that_starts_later():
    plant = plant_of("expon()", "expon(scale=0.5)", 2)
    assert plant.wait().sf(5) == pytest.approx(0.5 * np.exp(-3), rel=1e-6)
    assert plant.lead_time().sf(5) == pytest.approx(np.exp(-3), rel=1e-6)
    assert_within_error(plant.simulate(500_000, levels=2, rng=0).tail, 0.5)


def test_second_order_waits_for_its_own_parts_and_for_the_first_order():
    plant = plant_of(1, 0.5, "expon()")
    assert plant.wait(order=1).sf(2) == pytest.approx(np.exp(-2))
    assert plant.wait(order=2).cdf(2) == pytest.approx(np.expm1(-2) * np.expm1(-2.5), rel=1e-6)


def test_simulation_does_not_depend_on_the_workers():
    plant = plant_of(*PLANTS["smooth"])
    one, two = (plant.simulate(100_000, levels=[5], rng=3, workers=n) for n in (1, 2))
    assert (one.mean, one.lead_time_tail) == (two.mean, two.lead_time_tail)


def test_short_runs_and_heavy_delays_are_flagged():
    with pytest.warns(pyrw.AccuracyWarning, match="too short"):
        plant_of(*PLANTS["smooth"]).simulate(100, rng=0)
    with pytest.warns(pyrw.AccuracyWarning, match="mean wait is infinite"):
        assert plant_of(1, 0.5, "lomax(1.8)").simulate(10_000, rng=0).mean.value == np.inf


def test_plants_without_a_steady_state_are_errors():
    with pytest.raises(pyrw.DriftError, match=r"load < 1, got 1\.25"):
        plant_of(0.8, "expon()", "expon()").lead_time()
    with pytest.raises(pyrw.DriftError, match="supplier_delay has an infinite mean"):
        plant_of(2, 1, "lomax(1)").simulate(1000)
    with pytest.raises(ValueError, match="supplier_delay must not be negative"):
        plant_of(2, 1, "norm()")
