import os
from pathlib import Path

import networkx as nx
import pytest

from nxdcsbm.cli import main

NO_DATA = "NXDCSBM_DATA does not name the folder of public networks"


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    if count := sum(NO_DATA in str(report.longrepr) for report in skipped):
        terminalreporter.write_line(f"{count} tests were skipped, because {NO_DATA}.")


@pytest.fixture
def karate():
    return nx.karate_club_graph()


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("NXDCSBM_DATA")
    if not folder or not Path(folder, "networks").is_dir():
        pytest.skip(NO_DATA)
    return Path(folder)


@pytest.fixture
def run(capsys):
    """Run the command line, and return its status, its output and its errors."""

    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a new file, and return its path."""

    def write(content, name="graph.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
