import os
import signal
import subprocess
import sys

import cases
import pytest

PYRW = [sys.executable, "-m", "pyrw"]
QUICK = ["ruin", "--claims", "1", "--loading", "0.2", "--capital", "1"]


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("", 2, "required"),
        ("ruin --loading 0.2", 2, "a claims file or --claims"),
        ("ruin --claims 1 --capital 5", 2, "--loading"),
        ("ruin --claims 1 --loading 0.2 --premium 3", 2, "not allowed"),
        ("ruin --claims 1 --loading 0.2 --horizon 1", 2, "--rate"),
        ("ruin --claims 1 --loading 0.2 --capital nan", 2, "must be a number"),
        ("ruin --claims 1 --loading 0.2 --target 5", 2, "between 0 and 1"),
        ("ruin --claims 1 --loading 0.2 --tail pareto", 2, "give a file"),
        ("ruin --claims 1 --loading 0.2 --scheduler nowhere", 2, "tcp://host:8786"),
        ("ruin --claims norm --loading 0.2", 1, "must not be negative"),
        ("ruin missing.csv --loading 0.2", 1, "missing.csv: no such file"),
        ("ruin examples --loading 0.2", 1, "examples: cannot be read"),
        ("ruin 'a\nb\x1b[2J' --loading 0.2", 1, r"\x1b[2J"),
        ("ruin examples/claims.csv --loading 0.2 --column Paid", 1, "'Date', 'Loss'"),
        ("ruin --claims 1 --loading 0.2 --target 0.1 --estimate", 2, "give --capital"),
        ("queue --service 1", 2, "--interarrival"),
        ("queue --interarrival 1 --service 2 --wait 1", 1, "--customer N"),
        ("queue --interarrival 1 --service 'lomax(0.9)' --wait 1", 1, "--timeout LIMIT"),
        ("walk --up expon --level 1", 1, "--steps N"),
        ("walk --up 'lomax(0.9)' --down 5 --level 1", 1, "infinite mean"),
        ("walk --up 'lomx(2)' --level 1", 1, "lomx"),
        ("walk --up 'print(1) or 1' --level 1", 1, "--up"),
    ],
)
def test_an_error_is_one_line_that_names_the_cause(run, line, status, cause):
    outcome = run(line)
    assert (outcome.status, outcome.out) == (status, "")
    assert outcome.err.startswith("pyrw: error: ") and outcome.err.count("\n") == 1
    assert cause in outcome.err


def test_an_unforeseen_error_is_one_line_unless_a_traceback_is_asked_for(run, monkeypatch):
    monkeypatch.setattr("pyrw.cli.walk.answer", lambda *_: 1 / 0)
    assert run("walk --up 1").err.count("\n") == 1
    with pytest.raises(ZeroDivisionError):
        run("walk --up 1 --traceback")


@pytest.mark.parametrize("command", ["", "ruin", "queue", "walk"])
def test_help_is_printed(run, capsys, command):
    with pytest.raises(SystemExit, match="0"):
        run(f"{command} --help")
    assert capsys.readouterr().out.startswith("usage: pyrw")


def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*PYRW, *QUICK], stdout=writer, stderr=subprocess.PIPE, timeout=120)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_ctrl_c_ends_the_command_with_one_line(tmp_path):
    os.mkfifo(tmp_path / "claims")
    with subprocess.Popen(
        [*PYRW, "ruin", tmp_path / "claims", "--loading", "0.2"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        with (tmp_path / "claims").open("w"):  # returns once the command has opened it too
            process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == (b"pyrw: interrupted\n", 130)


def test_a_claims_file_is_answered_without_the_slow_imports():
    script = (
        "import sys; from pyrw.cli.main import main;"
        "main('ruin - --loading 0.2 --capital 100 --target 0.005'.split());"
        "print(*sys.modules, file=sys.stderr)"
    )
    claims = (cases.ROOT / "examples" / "claims.csv").read_text()
    done = subprocess.run(
        [sys.executable, "-c", script], input=claims, capture_output=True, text=True, timeout=120
    )
    assert "601 rows of standard input" in done.stdout
    slow = {"pandas", "matplotlib", "openpyxl", "jinja2", "scipy.stats", "scipy.optimize"}
    assert slow.isdisjoint(done.stderr.split())
