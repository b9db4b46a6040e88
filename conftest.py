"""Fixtures for the tests of every package."""

import json
import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent

# Tests never reach a robot on the network.
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


def pytest_sessionfinish(session, exitstatus):
    """colcon counts a package that collects no test as a pass."""
    if exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED and not hasattr(
        session.config, "workerinput"
    ):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def shared_data():
    """The folder of other people's real data."""
    folder = ROOT / os.environ.get("SLALOM_DATA", "../shared/data")
    if not folder.is_dir():
        pytest.skip(f"no real data in {folder}; set SLALOM_DATA")
    return folder


@pytest.fixture(scope="session")
def chromium():
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver):
        pytest.skip("needs a browser: sudo apt install chromium chromium-driver")
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync disable-dev-shm-usage window-size=1100,900"
    if os.geteuid() == 0 or os.environ.get("SLALOM_BROWSER_SANDBOX") == "off":
        flags += " no-sandbox"  # it cannot start as root, nor where user namespaces are forbidden
    for flag in flags.split():
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        yield session


@pytest.fixture
def open_report(chromium):
    """Open a report. It must show its pictures, log no error and fetch nothing."""

    def open_page(path):
        chromium.get("about:blank")
        chromium.get_log("performance")
        chromium.get(path.as_uri())
        assert chromium.execute_script("return [...document.images].every(i => i.naturalWidth)")
        events = [json.loads(e["message"])["message"] for e in chromium.get_log("performance")]
        sent = [e["params"] for e in events if e["method"] == "Network.requestWillBeSent"]
        urls = {p["request"]["url"] for p in sent if p["documentURL"] == path.as_uri()}
        assert {url for url in urls if not url.startswith("data:")} == {path.as_uri()}
        return chromium

    yield open_page
    assert chromium.get_log("browser") == []
