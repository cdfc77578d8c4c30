import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run side by side, one to a core
os.environ.setdefault("MPLBACKEND", "Agg")
