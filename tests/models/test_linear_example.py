import runpy

import cases
import pytest


def test_example_shows_that_late_reports_are_free_and_refunds_are_not(capsys):
    runpy.run_path(str(cases.ROOT / "examples" / "late_claims.py"), run_name="__main__")
    factors = [float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()[-4:]]
    assert factors == pytest.approx([1, 1, 8, 9], rel=0.11)
