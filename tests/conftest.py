"""One real Neo4j for the whole run, in a folder of its own. Tests that use it share one worker."""

import os
import shutil

import pytest
from command_line import CommandLine
from neo4j import GraphDatabase
from server_settings import more_settings
from small_map import EDGES, write

from losstomo_graph import Workspace
from losstomo_graph.server.process import PrivateServer
from losstomo_graph.store.database import SCHEMA_VERSION

# A test server does not live long enough to repay the optimising compiler, which doubles its start.
QUICK_JAVA = (
    "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote"
)


def pytest_configure():
    # No test may reach a server, or a home folder, that the user's environment names.
    for name in [name for name in os.environ if name.startswith("NEO4J_") or name == "LOSSTOMO_HOME"]:
        del os.environ[name]
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each command that a test starts compiles all anew
    os.environ.update(COLUMNS="80", LOSSTOMO_HEAP="1200m")
    os.environ.setdefault("JAVA_TOOL_OPTIONS", QUICK_JAVA)


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(config, items):
    """A new Neo4j takes 20 seconds to warm up, so there is one, and it is restarted only at the end."""
    items.sort(key=lambda item: item.get_closest_marker("restarts_server") is not None)
    if hasattr(config, "workerinput"):
        for item in items:
            item.add_marker(
                pytest.mark.xdist_group("neo4j" if "server" in item.fixturenames else item.path.stem)
            )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"In CI a skip is a failure. {report.longrepr[-1]}"
    return report


@pytest.fixture(scope="session", autouse=True)
def private_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    os.environ["LOSSTOMO_HOME"] = str(home)
    yield home
    PrivateServer(home).stop()


@pytest.fixture(scope="session")
def server(private_home):
    server = PrivateServer(private_home)
    # Tests fill and empty the database, and each time Neo4j would plan all queries anew.
    with more_settings("dbms.cypher.min_replan_interval=1h"):
        server.start()
    return server


@pytest.fixture(scope="session")
def driver(server):
    """One that routes, as on a cluster. The command line reaches the same server directly."""
    auth, uri = (server.username, server.password), server.status().uri.replace("bolt:", "neo4j:")
    with GraphDatabase.driver(uri, auth=auth, notifications_min_severity="OFF") as driver:
        yield driver


@pytest.fixture
def cypher(driver):
    """Runs any Cypher, on a database that starts each test empty."""

    def run(text, **parameters):
        # A bookmark would wait for ever once an older dump is loaded.
        answer = driver.execute_query(text, parameters, database_="neo4j", bookmark_manager_=None)
        return [dict(record) for record in answer.records]

    run("MATCH (n) WHERE NOT n:LosstomoSchema DETACH DELETE n")
    run("MATCH (s:LosstomoSchema) SET s.runs = 0, s.version = $version", version=SCHEMA_VERSION)
    return run


@pytest.fixture
def work(driver, cypher):
    return Workspace(driver, "neo4j")


@pytest.fixture
def losstomo(capsys, monkeypatch, tmp_path):
    """The command line, run in this process from an empty folder. Add `cypher` for an empty database."""
    monkeypatch.chdir(tmp_path)
    return CommandLine(capsys, monkeypatch)


@pytest.fixture
def web(losstomo, cypher):
    """The command line, with the small map `m` and its tree `web` stored."""
    losstomo("import", write("map.csv", EDGES), "--map", "m")
    losstomo("tree", "web", "--map", "m", "--root", "web")
    return losstomo


@pytest.fixture
def page():
    """A page in a Chromium that can reach nothing but loopback."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("needs Chromium")
    flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-quic", "--disable-gpu"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        yield browser.new_page(viewport={"width": 1280, "height": 900})
        browser.close()
