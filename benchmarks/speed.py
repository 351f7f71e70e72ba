"""Time and memory beside the peers, on one thread."""

import warnings

from harness.command import main
from timing.estimators import classifier_tuning, one_fit, tuning
from timing.growth import memory, model_scaling, scaling
from timing.paths import classifier_paths, model_paths, paths
from timing.startup import startup

PARTS = (
    paths,
    model_paths,
    classifier_paths,
    one_fit,
    tuning,
    classifier_tuning,
    memory,
    scaling,
    model_scaling,
    startup,
)

if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="sklearn|skglm|celer")
    warnings.filterwarnings("ignore", ".* (separates the classes|ordered)")
    main(__doc__, PARTS)
