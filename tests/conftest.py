import os

import pytest

# Without it scikit-learn skips one estimator check. SciPy reads it on import.
os.environ["SCIPY_ARRAY_API"] = "1"
# The tests run in several processes already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture
def ax():
    """Axes that must render once the test has drawn on them."""
    import matplotlib.pyplot as plt  # Only after the settings above.

    figure, axes = plt.subplots()
    yield axes
    figure.canvas.draw()
    plt.close("all")
