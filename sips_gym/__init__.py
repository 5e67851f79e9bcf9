"""Online Bayesian goal inference for Gymnasium, by Sequential Inverse Plan Search."""

from sips_gym.errors import SipsGymError, SipsGymWarning

__all__ = ["SipsGymError", "SipsGymWarning"]
