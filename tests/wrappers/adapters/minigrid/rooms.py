"""Small MiniGrid layouts for tests."""

import gymnasium as gym

from sips_gym.wrappers.adapters.registry import adapt

LEFT, RIGHT, FORWARD, PICKUP, DROP, TOGGLE, DONE = range(7)


def room(things, goals):
    """Return an 8 by 8 room, with the agent at (1, 1) facing east, and its adapter."""
    env = gym.make("minigrid:MiniGrid-Empty-8x8-v0")
    env.reset(seed=0)
    for (x, y), thing in things.items():
        env.unwrapped.put_obj(thing, x, y)
    adapter = adapt(env, goals)
    adapter.begin(None)
    return env, adapter


def costs(adapter):
    return adapter.world.heuristics()["default"](adapter.state(None)).tolist()


def begun(env, goals=None, seed=0):
    """Reset an env, and return its adapter. `goals` may be a function of the env."""
    env.reset(seed=seed)
    adapter = adapt(env, goals(env.unwrapped) if callable(goals) else goals)
    adapter.begin(None)
    return adapter
