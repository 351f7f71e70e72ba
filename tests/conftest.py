import os

# Without it scikit-learn skips one estimator check. SciPy reads it on import.
os.environ["SCIPY_ARRAY_API"] = "1"
# The tests run in several processes already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "Agg"
