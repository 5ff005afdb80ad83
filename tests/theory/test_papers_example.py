import runpy

import cases


def test_the_example_draws_a_figure_for_each_claim(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["papers.py", str(tmp_path)])
    runpy.run_path(str(cases.ROOT / "examples" / "papers.py"), run_name="__main__")
    drawn = {path.stem for path in tmp_path.glob("*.png") if path.stat().st_size > 10_000}
    assert drawn == {"corollary_5", "corollary_8", "theorem_9", "theorem_10", "regimes"}
