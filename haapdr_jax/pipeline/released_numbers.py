"""The numbers that a params.yaml of format 1 takes for granted, and that were fitted anew since.

Such a file holds only its free numbers and those that the user had changed. Its fitted length
constants make up for the steps that the detector missed then, so they need that detector too.
"""

from collections.abc import Mapping, Sequence

from haapdr_jax.pipeline.config import Config, updated

# Each of these stages has a block of its own name.
_KINDS = {
    "activity_peaks": "steps",
    "activity": "length",
    "mode_peaks": "steps",
    "frequency_variance": "length",
}
_NUMBERS = {
    "activity_peaks": {
        "cutoff_hz": 5.0,
        "walk_peak": 11.0,
        "walk_difference": 1.5,
        "lateral_peak": 10.58,
        "lateral_difference": 2.0,
        "stairs_peak": 11.4,
    },
    "activity": {"lambda_walk": 1.0},
    "mode_peaks": {
        "hold_peak": 10.1,
        "call_peak": 10.1,
        "swing_peak": 9.9,
        "pocket_peak": 11.3,
        "hold_adjacent_s": 0.35,
        "call_adjacent_s": 0.325,
        "swing_adjacent_s": 0.7,
        "pocket_adjacent_s": 0.65,
        "swing_stride_s": 0.4,
        "pocket_stride_s": 0.4,
        "run_adjacent": 0.85,
    },
    "frequency_variance": {
        f"{pose}_{term}": value
        for pose, values in {
            "hold": (0.8749, 0.0648, 0.4612),
            "call": (0.0001, 0.0001, 0.7561),
            "swing": (0.0001, 0.0304, 1.3043),
            "pocket": (0.0001, 0.0192, 0.8439),
        }.items()
        for term, value in zip(("frequency", "variance", "constant"), values, strict=True)
    },
}


def with_released_numbers(config: Config, chosen: Config, shipped: Sequence[Config]) -> Config:
    """Put back the numbers of release 0.2, for those stages of the papers that are in use.

    Args:
        config: A pipeline's whole config.
        chosen: The settings of the file and of the user, which all stay.
        shipped: Today's configs. A value that none of them has is the user's too, and stays.

    Returns:
        The config, which is unchanged if it has no such stage.
    """
    stages, back = config["stages"], Config()
    for block, kind in _KINDS.items():
        values = config.get(block)
        if (
            isinstance(stages, Mapping)
            and isinstance(values, Mapping)
            and stages.get(kind) == block
        ):
            back[block] = {
                key: released
                for key, released in _NUMBERS[block].items()
                if key not in chosen.get(block, {})
                and any(values.get(key) == today[block][key] for today in shipped)
            }
    return updated(config, back)
