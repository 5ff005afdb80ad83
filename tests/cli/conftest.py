import json
import shlex
from dataclasses import dataclass

import cases
import pytest

from pyrw.cli.main import main


def refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=refuse)

    @property
    def prose(self):
        """The output without its line breaks."""
        assert self.status == 0, self.err
        return " ".join(self.out.split())

    def column(self, key, table="results"):
        return [entry[key] for entry in self.json[table]]


@pytest.fixture
def run(capsys, monkeypatch):
    """Run a command line from the project's root. Further arguments are passed as they are."""
    monkeypatch.chdir(cases.ROOT)

    def run(line, *more):
        status = main([*shlex.split(line), *map(str, more)])
        return Outcome(status, *capsys.readouterr())

    return run
