import datetime

import cases
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyrw

SECONDS, SERVICES, WAITS = [0, 1, 2.5, 9], [3, 3, 1, 1], [0, 2, 3.5, 0]
STAMPS = pd.Timestamp("2024-03-31 00:59:58") + pd.to_timedelta(SECONDS, unit="s")


@given(st.integers(0, 1000), st.sampled_from([1, 2, 5, 60]), st.floats(0.5, 1.2))
def test_each_customer_takes_the_first_server_to_come_free(customers, servers, load):
    gaps, services = np.random.default_rng(customers).exponential(size=(2, customers))
    arrivals, services = np.cumsum(gaps) - 50, services * load * servers
    result = pyrw.replay(arrivals, services, servers=servers)
    free_at = [-np.inf] * servers
    for i, (arrival, service) in enumerate(zip(arrivals, services, strict=True)):
        free_at.sort()
        start = max(arrival, free_at[0])
        free_at[0] = start + service
        assert (result.waits[i], result.departures[i]) == (start - arrival, free_at[0])


def test_nobody_waits_with_more_servers_than_customers():
    assert not pyrw.replay(SECONDS, SERVICES, servers=10**12).waits.any()


def test_services_broadcast_against_arrivals():
    assert pyrw.replay([0, 0, 0], 2).waits.tolist() == [0, 2, 4]
    assert pyrw.replay([0, 0], [[1, 1], [5, 5]]).waits.tolist() == [[0, 1], [0, 5]]


@pytest.mark.parametrize(
    "arrivals",
    [STAMPS, pd.Series(STAMPS), STAMPS.to_numpy("datetime64[ms]"), list(STAMPS.to_pydatetime())],
    ids=["index", "series", "numpy", "datetimes"],
)
@pytest.mark.parametrize(
    "services",
    [SERVICES, pd.to_timedelta(SERVICES, unit="s"), [datetime.timedelta(0, s) for s in SERVICES]],
    ids=["seconds", "pandas", "timedeltas"],
)
def test_timestamps_give_waits_in_seconds_and_timestamps_of_departure(arrivals, services):
    result = pyrw.replay(arrivals, services)
    assert result.waits.tolist() == WAITS
    assert np.array_equal(result.departures, STAMPS[0] + pd.to_timedelta([3, 6, 7, 10], unit="s"))


def test_a_change_of_clocks_does_not_change_the_waits():
    local = pd.Series(STAMPS.tz_localize("UTC").tz_convert("Europe/Berlin"))
    result = pyrw.replay(local, SERVICES)
    assert result.waits.tolist() == pyrw.replay(local.tolist(), SERVICES).waits.tolist() == WAITS
    assert str(result.departures[0]) == "2024-03-31 03:00:01+02:00"


def test_nanoseconds_are_kept():
    arrivals = np.datetime64("2024-01-01", "ns") + np.array([0, 1], "timedelta64[ns]")
    assert pyrw.replay(arrivals, 3e-9).waits[1] == pytest.approx(2e-9, abs=1e-20)


def test_the_real_trace_has_its_known_mean_wait():
    trace = pd.read_csv(cases.real_data("llm-requests.csv"))
    arrivals = trace.iloc[:, 0]
    if not pd.api.types.is_numeric_dtype(arrivals):
        arrivals = pd.to_datetime(arrivals)
    assert pyrw.replay(arrivals, trace["service"]).waits.mean() == pytest.approx(52.30, abs=0.005)


@pytest.mark.parametrize(
    ("arrivals", "services", "message"),
    [
        ([0, 2, 1], [1, 1, 1], "go back at index 2"),
        ([0, np.nan, 1], [1, 1, 1], "arrivals is NaN at index 1"),
        ([0, 1, 2], [1, 1, np.nan], "services is NaN at index 2"),
        ([0, 1, np.inf], [1, 1, 1], "arrivals is infinite at index 2"),
        ([0, 1, 2], [-1, 1, 1], "got -1 at index 0"),
        ([0, 1, 2], [1], "same length"),
        (STAMPS.insert(1, pd.NaT), 1, "NaT at index 1"),
        (STAMPS, 1e30, "past the last possible timestamp"),
    ],
)
@pytest.mark.parametrize("servers", [1, 2])
def test_a_bad_trace_is_refused_with_the_place(arrivals, services, message, servers):
    with pytest.raises(ValueError, match=message):
        pyrw.replay(arrivals, services, servers=servers)
