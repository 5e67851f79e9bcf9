import pytest


@pytest.fixture
def play():
    """Return a function that takes actions toward a goal, all of them legal, and says if it is reached."""

    def play(env, goal_name, actions):
        env.reset(seed=0, options={"goal": env.goal_names.index(goal_name)})
        terminated = False
        for action in actions:
            assert not terminated, f"the episode ended before {action}"
            index = env.action_index(action)
            assert env.action_masks()[index], f"{action} is not applicable"
            _, _, terminated, _, _ = env.step(index)
        return terminated

    return play


@pytest.fixture
def applicable():
    """Return a function that names the actions that an env allows now."""
    return lambda env: {name for name, ok in zip(env.action_names, env.action_masks(), strict=True) if ok}
