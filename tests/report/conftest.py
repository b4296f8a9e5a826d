import pytest

from pyindscal import report
from tests.plots import studies
from tests.report.browsers import browse, browser_name, chromium, firefox, visit  # noqa: F401


@pytest.fixture(scope="session")
def full_report(tmp_path_factory):
    """With every result, and with labels that markup would take for its own."""
    path = tmp_path_factory.mktemp("report") / "new" / "study.html"
    return report(studies.solution(), studies.data(), path, **studies.results())


@pytest.fixture(autouse=True)
def coarse_png(monkeypatch):
    """Saves time in each test's own reports. `full_report` is made earlier, as users get it."""
    monkeypatch.setattr("pyindscal._report.figures._DPI", 60)
