"""Train a helper that sees SIPS's posterior, compare it with baselines, and write a GIF of it helping.

    python examples/train_assistant.py

It needs the `rl` and `multiagent` extras, and writes assistant.zip and assistant.gif.
"""

import argparse
import sys
from pathlib import Path

from rich.progress import Progress

from sips_gym.extras import how_to_install

try:
    import torch
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common.callbacks import BaseCallback
except ModuleNotFoundError as error:
    sys.exit(f"{error}. {how_to_install('rl', 'multiagent')}")

from sips_gym import GoalPosteriorRendering, save_gif
from sips_gym.assistance import GoalInferenceCallback, Helper, evaluate_helpers, make_helper_env, train_helper


class ProgressBar(BaseCallback):
    """Shows how far training has come, the principal's recent steps and how good the posterior is."""

    def __init__(self, progress, steps):
        super().__init__()
        self.progress, self.task = progress, progress.add_task("Training", total=steps)

    def _on_step(self):
        return True

    def _on_rollout_end(self):
        returns = [episode["r"] for episode in self.model.ep_info_buffer]
        belief = self.logger.name_to_value["goal_inference/true_goal_probability"]
        text = f"{-sum(returns) / max(1, len(returns)):.1f} steps an episode, P(true goal) {belief:.2f}"
        self.progress.update(self.task, completed=self.num_timesteps, description=text)


def film(model, env_id, episodes):
    """Yield the frames of an unseen episode for each of the first few goals."""
    env = GoalPosteriorRendering(make_helper_env(env_id, "sips", split="test", render_mode="rgb_array"))
    for goal in range(episodes):
        observation, _ = env.reset(seed=goal, options={"goal": goal})
        done = False
        while not done:
            yield env.render()
            action, _ = model.predict(observation, action_masks=env.action_masks(), deterministic=True)
            observation, _, terminated, truncated, _ = env.step(action)
            done = terminated or truncated
        yield from [env.render()] * 3


def main():
    """Train, save, load, evaluate and film."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--env", default="sips_gym/AssistForaging-v0")
    parser.add_argument("--steps", type=int, default=20_480)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path(), help="the folder to write to")
    parser.add_argument("--quick", action="store_true", help="only check that everything runs")
    options = parser.parse_args()
    steps, episodes, filmed = (512, 1, 1) if options.quick else (options.steps, 200, 4)
    options.out.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)  # The network is too small to gain from more.

    with Progress() as progress:
        callbacks = [GoalInferenceCallback(), ProgressBar(progress, steps)]
        model = train_helper(options.env, "sips", steps=steps, seed=options.seed, callback=callbacks)
    model.save(options.out / "assistant.zip")

    model = MaskablePPO.load(options.out / "assistant.zip")
    print(evaluate_helpers(options.env, {"PPO, SIPS's posterior": Helper(model, "sips")}, episodes=episodes))
    save_gif(film(model, options.env, filmed), options.out / "assistant.gif")
    print(f"Wrote {options.out / 'assistant.zip'} and {options.out / 'assistant.gif'}")


if __name__ == "__main__":
    main()
