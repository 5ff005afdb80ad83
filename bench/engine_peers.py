"""What a careful user of NumPy, Numba, MKL or Ciw would write in place of the engine.

Array peers work in chunks that stay in the cache, which is faster than one large array.
"""

import heapq

import ciw
import numpy as np
from numba import njit

try:
    import mkl_random
except ImportError:  # it exists for x86-64 only
    mkl_random = None

CHUNK = 1 << 13


def numpy_generator():
    return np.random.Generator(np.random.SFC64(0))  # NumPy's fastest


def mkl_generator():
    return mkl_random.MKLRandomState(0, brng="SFMT19937")  # MKL's fastest for general use


def numpy_queue(draw_up, draw_down, customers):
    """W_n = S_n - min(-W_0, S_1, ..., S_n)."""
    rng, wait, total = numpy_generator(), 0.0, 0.0
    for _ in range(customers // CHUNK):
        path = draw_up(rng, CHUNK) - draw_down(rng, CHUNK)
        path[0] += wait
        np.cumsum(path, out=path)
        path -= np.minimum(np.minimum.accumulate(path), 0)
        wait, total = path[-1], total + path.sum()
    return total / customers


def numba_queue(draw_up, draw_down):
    draw_up, draw_down = njit(inline="always")(draw_up), njit(inline="always")(draw_down)

    @njit(fastmath=True)
    def run(rng, customers):
        wait = total = 0.0
        for _ in range(customers):
            wait = max(wait + (draw_up(rng) - draw_down(rng)), 0.0)
            total += wait
        return total / customers

    return lambda customers: run(numpy_generator(), customers)


@njit(fastmath=True)
def _serve_chunk(up, down, wait):
    total = 0.0
    for i in range(up.size):
        wait = max(wait + (up[i] - down[i]), 0.0)
        total += wait
    return wait, total


def mkl_queue(draw_up, draw_down, customers):
    rng, wait, total = mkl_generator(), 0.0, 0.0
    for _ in range(customers // CHUNK):
        wait, part = _serve_chunk(draw_up(rng, CHUNK), draw_down(rng, CHUNK), wait)
        total += part
    return total / customers


def ciw_queue(load, customers):
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate=1)],
        service_distributions=[ciw.dists.Exponential(rate=1 / load)],
        number_of_servers=[1],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(customers)
    return np.mean([record.waiting_time for record in simulation.get_all_records()])


@njit(fastmath=True)
def numba_passages(rng, count, drift, above, below):
    time, side = np.empty(count, np.int64), np.empty(count, np.int8)
    position, maximum = np.empty(count), np.empty(count)
    for walk in range(count):
        steps, here, highest = 0, 0.0, 0.0
        while True:
            here += drift + rng.standard_normal()
            highest = max(highest, here)
            steps += 1
            if here > above or here <= below:
                break
        time[walk], position[walk], maximum[walk] = steps, here, highest
        side[walk] = 1 if here > above else -1
    return time, position, maximum, side


def numpy_paths(count, steps, drift):
    paths = numpy_generator().normal(drift, 1, (count, steps + 1))
    paths[:, 0] = 0
    return np.cumsum(paths, axis=1, out=paths)


# NumPy allocates the outputs of these: it asks for huge pages, which Numba's allocator does not.
@njit
def numba_lindley(increments, waits):
    wait = 0.0
    for i in range(increments.size):
        waits[i] = wait = max(wait + increments[i], 0.0)
    return waits


@njit
def numba_ladder_points(path, epochs, heights):
    record, found = path[0], 0
    for i in range(1, path.size):
        if path[i] > record:
            heights[found] = record = path[i]
            epochs[found] = i
            found += 1
    return epochs[:found], heights[:found]


@njit
def numba_replay(arrivals, services, servers, waits, departures):
    if servers == 1:
        free_at = -np.inf
        for i in range(arrivals.size):
            start = max(arrivals[i], free_at)
            waits[i] = start - arrivals[i]
            departures[i] = free_at = start + services[i]
    else:
        heap = [-np.inf] * servers
        for i in range(arrivals.size):
            start = max(arrivals[i], heap[0])
            waits[i] = start - arrivals[i]
            departures[i] = start + services[i]
            heapq.heapreplace(heap, departures[i])
    return waits, departures
