"""The engine beside NumPy, Numba, MKL and Ciw, with AVX-512 and with AVX2.

The peers run once, with all that the processor has. pyrw runs in a child process for each
instruction set, in turns with the peers, so that both meet the same machine.
"""

import multiprocessing
import os
import resource
import signal
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import cache, partial

import harness
import numpy as np

import pyrw

LOAD = 0.8
VALUES = 10**7
DATA = np.random.default_rng(0).gamma(2, LOAD / 2, 2000)
LOGNORMAL_MU = float(np.log(LOAD) - 0.5)
WALK = {"drift": -0.1, "above": 10.0, "below": -10.0}
PASSAGES = 100_000

# For each queue: the service and interarrival laws, and the targets over the fastest peer.
QUEUES = {
    "M/M/1": (f"expon(scale={LOAD})", "expon()", "4 (1.8)"),
    "M/Lomax/1": (f"lomax(2.5, scale={1.5 * LOAD})", "expon()", "4 (1.8)"),
    "Gaussian": (f"norm({LOAD}, 0.125)", "norm(1, 0.125)", "2.5 (1.5)"),
    "M/gamma/1": (f"gamma(2, scale={LOAD / 2})", "expon()", "2.5 (1.5)"),
    "M/lognormal/1": (f"lognorm(1, scale={np.exp(LOGNORMAL_MU)})", "expon()", "2.5 (1.5)"),
    "M/empirical/1": (DATA, "expon()", "2.5 (1.5)"),
}


@cache
def model(name):
    service, interarrival, _ = QUEUES[name]
    # A queue takes no negative times, and an 8-sigma tail is still negative.
    if name == "Gaussian":
        service, interarrival = pyrw.Layer(service), pyrw.Layer(interarrival)
    return pyrw.Queue(interarrival=interarrival, service=service)


@cache
def gaussian_walk():
    return pyrw.Walk(f"norm({WALK['drift']}, 1)")


@cache
def trace(load):
    """Arrival times, service times, the increments of the waits, and their path."""
    gaps, services = np.random.default_rng(0).standard_exponential((2, VALUES))
    increments = load * services - gaps
    return np.cumsum(gaps), load * services, increments, np.cumsum(increments)


def simulate(name, customers, workers=1):
    with warnings.catch_warnings(action="ignore"):  # Lomax(2.5) is too heavy for a mean's interval
        return model(name).simulate(customers, rng=0, workers=workers)


def passages():
    barriers = {"above": WALK["above"], "below": WALK["below"]}
    return gaussian_walk().first_passage(PASSAGES, **barriers, rng=0, workers=1)


def paths():
    return gaussian_walk().paths(10_000, 999, rng=0, workers=1)


def lindley(load):
    return pyrw.lindley(trace(load)[2])


def ladder_points(direction):
    return pyrw.ladder_points(trace(LOAD)[3], direction=direction)


def replay(servers):
    return pyrw.replay(*trace(LOAD * servers)[:2], servers=servers)


def seconds(work):
    """Processor time, which other programs on the machine disturb less than wall time."""
    start = time.process_time()
    work()
    return time.process_time() - start


def queue_peers(name):
    """Each peer's run of a queue, as a function of the number of customers."""
    import engine_peers as peers

    def lomax(exponential):
        return 1.5 * LOAD * (np.exp(exponential * 0.4) - 1)

    # Draws of the service: from NumPy in bulk, inside Numba, and from MKL where it differs.
    bulk, single, *mkl = {
        "M/M/1": (lambda r, n: r.exponential(LOAD, n), lambda r: r.exponential(LOAD)),
        "M/Lomax/1": (
            lambda r, n: lomax(r.standard_exponential(n)),
            lambda r: 1.5 * LOAD * (np.exp(r.standard_exponential() * 0.4) - 1),
        ),
        "Gaussian": (lambda r, n: r.normal(LOAD, 0.125, n), lambda r: r.normal(LOAD, 0.125)),
        "M/gamma/1": (lambda r, n: r.gamma(2, LOAD / 2, n), lambda r: r.gamma(2, LOAD / 2)),
        "M/lognormal/1": (
            lambda r, n: r.lognormal(LOGNORMAL_MU, 1, n),
            lambda r: r.lognormal(LOGNORMAL_MU, 1),
        ),
        "M/empirical/1": (
            lambda r, n: DATA.take(r.integers(0, DATA.size, n)),
            lambda r: DATA[int(r.random() * DATA.size)],
            lambda r, n: DATA.take(r.randint(0, DATA.size, n)),
        ),
    }[name]
    bulk_gap, gap = (lambda r, n: r.standard_exponential(n), lambda r: r.standard_exponential())
    if name == "Gaussian":
        bulk_gap, gap = (lambda r, n: r.normal(1, 0.125, n), lambda r: r.normal(1, 0.125))
    runs = {
        "NumPy": partial(peers.numpy_queue, bulk, bulk_gap),
        "Numba": peers.numba_queue(single, gap),
    }
    if peers.mkl_random is not None:
        runs["MKL with Numba"] = partial(peers.mkl_queue, mkl[0] if mkl else bulk, bulk_gap)
    return runs


class Race:
    """Times pyrw in each child, and the peers here."""

    def __init__(self, children):
        self.children = children
        self.rows = []

    def run(self, work, peers, rounds=4):
        """The least time of pyrw for each instruction set, and of each peer by name."""
        own = [[] for _ in self.children]
        theirs = {name: [] for name in peers}
        for _ in range(rounds):
            for times, child in zip(own, self.children, strict=True):
                times.append(child.submit(seconds, work).result())
            for name, peer in peers.items():
                theirs[name].append(seconds(peer))
        return np.min(own, axis=1), {name: min(times) for name, times in theirs.items()}

    def note(self, work, peer, ratios, target):
        self.rows.append(
            [work, peer, *(f"{ratio:,.{2 * (ratio < 100)}f}" for ratio in ratios), target]
        )

    def against(self, label, work, name, peer, target):
        own, theirs = self.run(work, {name: peer})
        self.note(label, name, theirs[name] / own, target)


def race_queues(race):
    import engine_peers as peers

    customers, fewer = 1 << 25, 16
    for name, (*_, target) in QUEUES.items():
        runs = {peer: partial(run, customers // fewer) for peer, run in queue_peers(name).items()}
        own, theirs = race.run(partial(simulate, name, customers), runs)
        fastest = min(theirs, key=theirs.get)
        label = f"{name} customers"
        race.note(label, f"{fastest} (fastest)", fewer * theirs[fastest] / own, target)
        if name in ("M/M/1", "M/Lomax/1"):
            race.note(label, "NumPy", fewer * theirs["NumPy"] / own, "12 (6)")
        if name == "M/M/1":
            race.note(label, "Numba", fewer * theirs["Numba"] / own, "4 (2)")
            by_ciw = seconds(partial(peers.ciw_queue, LOAD, 10_000)) * customers / 10_000
            race.note(label, "Ciw", by_ciw / own, "")


def race_walks(race):
    import engine_peers as peers

    by_numba = partial(peers.numba_passages, peers.numpy_generator(), PASSAGES, **WALK)
    race.against("`first_passage`, Gaussian", passages, "Numba", by_numba, "3 (1.5)")
    by_numpy = partial(peers.numpy_paths, 10_000, 999, WALK["drift"])
    race.against("`paths`, 1e7 values", paths, "NumPy", by_numpy, "3 (2)")


def race_arrays(race):
    import engine_peers as peers

    def lindley_by_numba(load):
        peers.numba_lindley(trace(load)[2], np.empty(VALUES))

    def ladder_points_by_numba(path):
        peers.numba_ladder_points(path, np.empty(VALUES, np.int64), np.empty(VALUES))

    def replay_by_numba(servers):
        arrivals, services = trace(LOAD * servers)[:2]
        peers.numba_replay(arrivals, services, servers, np.empty(VALUES), np.empty(VALUES))

    for load in 0.5, 0.99:
        runs = {"a copy": trace(load)[2].copy, "Numba": partial(lindley_by_numba, load)}
        own, theirs = race.run(partial(lindley, load), runs)
        for peer, target in ("a copy", "0.67"), ("Numba", "1"):
            race.note(f"`lindley`, load {load}", peer, theirs[peer] / own, target)
    for direction, sign in ("up", 1), ("down", -1):
        peer = partial(ladder_points_by_numba, sign * trace(LOAD)[3])
        label = f"`ladder_points`, {direction}"
        race.against(label, partial(ladder_points, direction), "Numba", peer, "1")
    for servers, label in (1, "`replay`, 1 server"), (8, "`replay`, 8 servers"):
        race.against(
            label, partial(replay, servers), "Numba", partial(replay_by_numba, servers), "1"
        )


def gain_from_two_workers():
    one, two = (harness.best_time(partial(simulate, "M/M/1", 1 << 28, n)) for n in (1, 2))
    return one / two


def memory_growth(customers):
    """How much the peak memory grows, in MB, from a run of 1e8 customers to a longer one."""
    peaks = []
    for count in 1e8, customers:
        simulate("M/M/1", count, workers=None)
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    return peaks[1] - peaks[0]


def interrupt_delay():
    """The longest time from Ctrl-C to KeyboardInterrupt, over calls of each kind."""
    walk, zeros = gaussian_walk(), np.zeros(10 * VALUES)
    calls = [
        *(partial(simulate, "M/M/1", 1e13, workers) for workers in (1, 2)),
        *(partial(walk.first_passage, 1000, below=-1e15, workers=workers) for workers in (1, 2)),
        partial(walk.paths, 1, 10 * VALUES),
        partial(pyrw.lindley, zeros),
        partial(pyrw.ladder_points, zeros, strict=False),
        partial(pyrw.replay, zeros, zeros, servers=8),
    ]
    delays = []
    for call in calls:
        threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
        pressed = time.perf_counter() + 0.05
        with suppress(KeyboardInterrupt):
            while True:
                call()
        delays.append(time.perf_counter() - pressed)
    return max(delays)


def start_child(simd):
    os.environ["PYRW_SIMD"] = simd
    signal.signal(signal.SIGINT, signal.default_int_handler)


def child_for(simd):
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), start_child, [simd])


def main():
    parser = harness.arguments(__doc__)
    parser.add_argument("--speed-only", action="store_true", help="skip workers, memory and Ctrl-C")
    options = parser.parse_args()
    publish = partial(harness.publish, page="benchmarks.md", write=options.write)
    with child_for("avx512") as widest, child_for("avx2") as narrower:
        race = Race([widest, narrower])
        names = [child.submit(pyrw.simd).result() for child in race.children]
        race_queues(race)
        race_walks(race)
        race_arrays(race)
        if not options.speed_only:
            gains = [child.submit(gain_from_two_workers).result() for child in race.children]
            race.note("Two workers", "one worker", gains, "1.8")
    publish("engine", ["Work", "Times as fast as", *names, "Target (AVX2)"], race.rows)
    if options.speed_only:
        return
    with child_for("") as child:
        growth = child.submit(memory_growth, 1e10).result()
        delay = child.submit(interrupt_delay).result()
    rows = [
        ["Peak memory at 1e10 customers, over that at 1e8", f"{growth:.1f} MB", "constant"],
        ["Longest delay after Ctrl-C", f"{delay:.3f} s", "0.2 s"],
    ]
    publish("engine-limits", ["", "Measured", "Target"], rows)


if __name__ == "__main__":
    main()
