"""The columns of the results folder's summary tables. `docs/methodology.md` defines each figure."""

RUN_KEYS = ("dataset", "seed", "algorithm")

FIGURES = (
    "availability",
    "h_median_m",
    "h_p95_m",
    "h_rmse_m",
    "step_median_us",
    "ranked_median_m",
    "xyz_median_m",
    "xyz_p95_m",
    "xyz_rmse_m",
    "v_median_m",
    "v_p95_m",
    "v_rmse_m",
    "east_bias_m",
    "north_bias_m",
    "up_bias_m",
    "right_floor",
    "nees",
    "ellipse_coverage",
    "error_to_bound",
    "first_fix_s",
    "step_p99_us",
    "epoch_mean_us",
    "real_time_factor",
    "fit_s",
    "warm_up_s",
    "peak_memory_mb",
    "log_score",
    "held_out_m",
)

_FACTS = ("scored_epochs", "simulated", "offline", "compiled", "machine", "reason")
CLASSES = ("survey", "sensors", "offline")
"""Runs are ranked together only if they agree in these."""
_CLASSES = ("survey", "sensors", "reference")
_TO_LEADER = ("to_leader", "to_leader_low", "to_leader_high")
_FIRST = ("track", "dataset", "algorithm", "status", "epochs")
_INTERVALS = ("h_median_low_m", "h_median_high_m", "h_p95_low_m", "h_p95_high_m")

SUMMARY_TABLES = {
    "runs": (*_FIRST, *FIGURES, "seed", *_FACTS, *_CLASSES),
    "leaderboard": (*_FIRST, "rank", *FIGURES, *_INTERVALS, "seeds", *_FACTS, *_CLASSES, *_TO_LEADER),
    "comparisons": ("dataset", "algorithm", "against", "ratio", "p_value"),
    "ranking": (
        *("track", "simulated", "offline", "rank", "algorithm", "ratio", "baseline", "datasets", "first_on"),
        *("alone_first_on", "ellipse_coverage", "epoch_mean_us", "compiled", "machine"),
        *("survey", "sensors", "venues", "ratio_low", "ratio_high"),
        *("strongest", "to_strongest", "to_strongest_low", "to_strongest_high"),
    ),
    "venue_ratios": ("track", "simulated", "survey", "sensors", "offline", "algorithm", "venue", "datasets", "ratio"),
}
