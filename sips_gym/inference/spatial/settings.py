"""Which observers can watch a position."""

from sips_gym.errors import SipsGymError
from sips_gym.inference.likelihoods.heading.likelihood import SpatialSIPS
from sips_gym.inference.noise import ObservationNoise
from sips_gym.inference.observer import ObserverSettings


def spatial_settings(observer: str | ObserverSettings, noise: ObservationNoise | None) -> ObserverSettings:
    """Return what `observer=` stands for where the goals are points, or raise if it cannot work there."""
    if noise is not None:
        raise SipsGymError(
            "noise= corrupts facts and actions, and only a position is watched here. "
            "Add the noise in position=: the observer allows for jitter by itself"
        )
    if observer == "sips":
        return SpatialSIPS()
    if isinstance(observer, str):
        raise SipsGymError(
            f"the observer {observer!r} needs a model of the actions, and only a position is known here. "
            'Use observer="sips" or SpatialSIPS(), or pass a model as world='
        )
    if isinstance(observer, type) or not isinstance(observer, ObserverSettings):
        raise SipsGymError(f'observer must be "sips" or settings such as SpatialSIPS(), not {observer!r}')
    return observer
