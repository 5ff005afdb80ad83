"""Solve a walk with each SciPy law as `up` and as `down`, and judge the answers."""

import signal
import sys
import time
from collections import Counter, defaultdict

import harness  # isort: skip (it puts the tests on the path)
import scipy_laws

SECONDS_FOR_A_LAW = 120
OUTCOMES = ("right", "warned", "refused", "wrong", "timed out")


def give_up(*_: object) -> None:
    raise TimeoutError


def judge_in_time(name: str, shapes: tuple, role: str) -> scipy_laws.Verdict:
    signal.alarm(SECONDS_FOR_A_LAW)
    try:
        return scipy_laws.judge(name, shapes, role)
    except TimeoutError:
        return scipy_laws.Verdict("none", "timed out", 0.0)
    finally:
        signal.alarm(0)


def main() -> int:
    parser = harness.arguments(__doc__)
    parser.add_argument("names", nargs="*", help="only these SciPy families")
    options = parser.parse_args()
    signal.signal(signal.SIGALRM, give_up)
    verdicts = defaultdict(list)
    for name, shapes in scipy_laws.EXAMPLES:
        for role in ("up", "down") if name in options.names or not options.names else ():
            start = time.process_time()
            verdict = judge_in_time(name, shapes, role)
            seconds = time.process_time() - start
            if verdict.outcome != "skipped":
                verdicts[verdict.truth, role].append(verdict)
            if verdict.outcome not in ("right", "skipped") or seconds > 2:
                print(f"{name}{shapes} as {role}, {seconds:.1f} s: {verdict}", file=sys.stderr)

    rows = []
    for (truth, role), found in sorted(verdicts.items()):
        counts = Counter(verdict.outcome for verdict in found)
        worst = max(verdict.miss for verdict in found)
        miss = f"{worst:.1f} standard errors" if truth == "simulation" else f"{worst:.0e}"
        rows.append([truth, f"`{role}`", *(counts[outcome] for outcome in OUTCOMES), miss])
    header = ["Truth", "Law as", *map(str.capitalize, OUTCOMES), "Largest miss"]
    harness.publish("sweep", header, rows, page="laws.md", write=options.write)
    return any(v.outcome in ("wrong", "timed out") for found in verdicts.values() for v in found)


if __name__ == "__main__":
    sys.exit(main())
