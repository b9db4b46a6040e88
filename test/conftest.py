import json

import pytest

from slalom_bringup.cli import main


@pytest.fixture
def graph(tmp_path):
    """A private ROS graph. No process in it may print a traceback, even at Ctrl-C."""
    from live import Graph  # the tests that do without it need no ROS

    graph = Graph(tmp_path)
    yield graph
    graph.close()


@pytest.fixture
def slalom(capsys, tmp_path, monkeypatch):
    """Run `slalom ... --json` in a scratch folder; return its exit status and its object."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([*map(str, arguments), "--json"])
        return status, json.loads(capsys.readouterr().out)

    return run
