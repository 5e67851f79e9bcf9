"""The statistics by which Stable-Baselines3's `VecNormalize` scaled a model's observations."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
from gymnasium import spaces

from sips_gym.warning import warn

_SETTINGS = ("obs_rms", "clip_obs", "epsilon", "norm_obs")
_USUAL_CLIP = 10.0  # the default of VecNormalize's clip_obs


class Normalizer:
    """Scales observations as a `VecNormalize` now does. Unlike that, it can be pickled and copied."""

    def __init__(self, source: Any) -> None:
        self._source = source

    @staticmethod
    def of(model: Any) -> "Normalizer | None":
        """Return the normalizer of a model's env, or None if its observations are not normalised."""
        source = getattr(model, "get_vec_normalize_env", lambda: None)()
        return Normalizer(source) if source is not None and source.norm_obs else None

    @property
    def is_blank(self) -> bool:
        """Whether it has seen no observation."""
        return all(part.count < 1 for part in _parts(self._source.obs_rms))

    def __call__(self, observation: Any) -> Any:
        """Return an observation, or a batch of them, normalised."""
        statistics = self._source.obs_rms
        if not isinstance(statistics, Mapping):
            return self._scaled(observation, statistics)
        return {**observation, **{key: self._scaled(observation[key], statistics[key]) for key in statistics}}

    def __getstate__(self) -> dict[str, Any]:
        return {"_source": SimpleNamespace(**{name: getattr(self._source, name) for name in _SETTINGS})}

    def _scaled(self, values: Any, statistics: Any) -> Any:
        if statistics.mean.ndim == 3 and np.shape(values)[-3:] != statistics.mean.shape:
            values = np.moveaxis(values, -1, -3)  # A VecTransposeImage beneath put the channels first.
        scaled = (values - statistics.mean) / np.sqrt(statistics.var + self._source.epsilon)
        return scaled.clip(-self._source.clip_obs, self._source.clip_obs).astype(np.float32)


def warn_if_statistics_are_lost(attributes: Mapping[str, Any], normalizer: Normalizer | None) -> None:
    """Warn if a model, given by its attributes, was trained under a `VecNormalize` that it no longer has."""
    if (normalizer is None or normalizer.is_blank) and _was_normalized(attributes):
        warn(
            "this model was trained under VecNormalize, and lacks its statistics, so it will misread "
            'observations. Load it with env=VecNormalize.load("statistics.pkl", venv), and pass the model '
            "itself. If it needs none, pass model.policy"
        )


def _was_normalized(attributes: Mapping[str, Any]) -> bool:
    """Judge by the last observations that a model keeps, as its env gave them and as it saw them."""
    originals, seen = attributes.get("_last_original_obs"), attributes.get("_last_obs")
    if originals is None:
        return False
    # An off-policy algorithm keeps originals in any case, and any other only under a VecNormalize.
    is_off_policy, space = "buffer_size" in attributes, attributes["observation_space"]
    if seen is None:  # Loading with an env clears them. Flags, as our helpers see, are seldom scaled.
        has_flags = any((part == 1).any() for part in _parts(originals))
        return not (is_off_policy or has_flags) and any(part.dtype.kind == "f" for part in _parts(originals))
    parts = [(space, originals, seen)]
    if isinstance(space, spaces.Dict):
        parts = [(space[key], originals[key], seen[key]) for key in space]
    floats = [part for part in parts if isinstance(part[0], spaces.Box) and part[2].dtype == np.float32]
    if is_off_policy:
        return any(_has_left_space(*part) for part in floats)
    # It may have scaled only rewards. A scaled observation is small, and has no entry of exactly 1.
    return bool(floats) and not any(
        ((values == 1) | (abs(values) > _USUAL_CLIP)).any() for *_, values in floats
    )


def _has_left_space(box: spaces.Box, original: Any, seen: Any) -> bool:
    return bool(original.dtype != seen.dtype) or (_is_within(box, original) and not _is_within(box, seen))


def _is_within(box: spaces.Box, values: Any) -> bool:
    return bool(((box.low <= values) & (values <= box.high)).all())


def _parts(value: Any) -> list[Any]:
    return list(value.values()) if isinstance(value, Mapping) else [value]
