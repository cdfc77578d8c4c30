import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run side by side, one to a core
os.environ.setdefault("MPLBACKEND", "Agg")


def pytest_configure(config):
    """Simulated batches rightly raise these. Their own tests catch them with `pytest.warns`."""
    for message in ("a test that ignores hidden factors", "These samples"):
        config.addinivalue_line("filterwarnings", f"ignore:.*{message}")
