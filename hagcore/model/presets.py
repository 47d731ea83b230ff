"""Named starting points for the loss process: what each changes from the paper's parameters."""

import math

PRESETS: dict[str, dict[str, float]] = {
    "The paper": {},
    "Calm": {"phi": 0.3, "alpha": 0.2, "eta": 0.1, "beta_s": 0.15, "xi": 0.3, "theta": 1.2},
    "Long crisis": {"phi": 0.93, "alpha": 0.45},
    "Contagion": {"eta": 0.55, "kappa": 0.5, "mu_lambda": math.log(10)},
    "No dependence": {"phi": 0.0, "eta": 0.0, "theta": 1.0},
    "Infinite mean": {"xi": 1.1},
}
