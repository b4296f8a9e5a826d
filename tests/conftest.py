import os
import sys

# Tests run in several processes on small arrays, where BLAS threads only get in each other's way.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import signal  # noqa: E402
from pathlib import Path  # noqa: E402

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and third-party sources that lies beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("needs the reference data in ../shared, which is not distributed with the project")
    return SHARED


@pytest.fixture
def interruptible():
    """Let Ctrl-C reach the test's children, which would inherit a SIGINT that is ignored or blocked.

    A shell script starts its background jobs with SIGINT ignored.
    """
    if not hasattr(signal, "pthread_sigmask"):
        pytest.skip("needs POSIX signals")
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    blocked = signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    yield
    signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
    signal.signal(signal.SIGINT, handler)


@pytest.fixture(scope="session")
def r():
    """The folder of an R that rpy2 can start."""
    from pyindscal.parity import _bridge

    try:
        _bridge.rpy2_version()
    except _bridge.RUnavailable as error:
        if os.environ.get("PYINDSCAL_REQUIRE_R"):
            pytest.fail(str(error))
        pytest.skip(str(error))
    return _bridge.find_r_home()


@pytest.fixture(autouse=True)
def no_figures_left_open():
    """matplotlib warns at the twentieth open figure, in whichever test that falls."""
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
