"""Finds PettingZoo's parallel envs in its registry. Nothing is imported: their packages register them."""

import sys
from collections.abc import Mapping
from typing import Any

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.layers import class_names


def parallel_registry() -> Mapping[str, Any]:
    """Return the specs of the parallel envs, by id."""
    return getattr(sys.modules.get("pettingzoo"), "parallel_registry", {})


def is_pettingzoo(env: Any) -> bool:
    """Tell whether a value is one of PettingZoo's envs."""
    return not {"ParallelEnv", "AECEnv"}.isdisjoint(class_names(env, "pettingzoo"))


def id_and_arguments(env: Any) -> tuple[str, dict[str, Any]]:
    """Return a parallel env's registered id and its arguments. It has no spec, so they are inferred."""
    bare = env.unwrapped
    name = getattr(bare, "metadata", {}).get("name")
    arguments = {
        key: item for key, item in getattr(bare, "_ezpickle_kwargs", {}).items() if key != "render_mode"
    }
    is_known = hasattr(bare, "_ezpickle_kwargs") and not bare._ezpickle_args
    for spec in parallel_registry().values():
        if is_known and name == f"{spec.name}_v{spec.version}":
            again = spec.make(**arguments)
            again.close()
            if _layers(again) == _layers(env):
                return spec.id, arguments
    raise SipsGymError(
        f"{env} cannot be made again from a file: pass a parallel env with no wrappers of your own, or "
        'EnvRecipe(id, kwargs) after pettingzoo.register("parallel", id, function)'
    )


def _layers(env: Any) -> list[str]:
    inner = vars(env).get("aec_env", vars(env).get("env"))
    return [type(env).__name__, *(_layers(inner) if is_pettingzoo(inner) else [])]
