"""An episode of a PDDL task, with what its observer expected at each step."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from sips_gym.envs.rendering.canvas import Frame, shorten
from sips_gym.envs.rendering.picture import FactsPicture, Map, Picture
from sips_gym.errors import SipsGymError
from sips_gym.inference.checked import checked_posterior
from sips_gym.inference.evidence import SeenAction
from sips_gym.inference.observer import Observer
from sips_gym.pictures.floor_plan import floor_plan
from sips_gym.pictures.goals import likeliest
from sips_gym.pictures.posterior import PosteriorPanel
from sips_gym.pictures.routes import MOST_ROUTES, Route, draw_routes
from sips_gym.pictures.story import Story, draw_image, draw_lines
from sips_gym.pictures.task_map import TaskMap
from sips_gym.planning.action_names import describe_action
from sips_gym.planning.arrays import Floats
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.world import Transition

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_FACTS, _FACT_LENGTH = 24, 40  # what stays legible in one panel


class Scene(NamedTuple):
    """The moment after an action, given by id or by name. The action or the state is None if not known."""

    action: int | str | None
    state: bytes | None
    posterior: Floats
    plans: dict[int, list[Transition]]


def scene(observer: Observer, action: SeenAction | str, state: bytes | None) -> Scene:
    """Return a scene with an observer's current posterior, and its predicted plans if it predicts any."""
    plans = {}
    with contextlib.suppress(SipsGymError):
        plans = observer.predicted_plans()
    return Scene(None if action is ... else action, state, checked_posterior(observer), plans)


class TaskStory(Story):
    """Draws the scenes of an episode.

    Args:
        world: The observer's world.
        scenes: The start, and one for each step.
        picture: The domain's own picture. Without one, the task's map is drawn, or else its facts.
        goal_names: What to call the goals, if not what the world does.
    """

    def __init__(
        self,
        world: PDDLWorld,
        scenes: Sequence[Scene],
        picture: Picture | None = None,
        goal_names: Sequence[str] | None = None,
    ) -> None:
        super().__init__([scene.posterior for scene in scenes], goal_names or world.goal_names)
        self.scenes = scenes
        self._world = world
        self._picture = (
            self._general_picture() if picture is None or isinstance(picture, FactsPicture) else picture
        )
        self.marks_goals = isinstance(self._picture, Map)

    def draw(self, axes: Axes, step: int) -> float:
        if not isinstance(facts := self._picture, FactsPicture):
            return draw_image(axes, self.image(step))
        # As text, facts stay sharp at any size.
        entries = facts.entries(self._world.decode(self._known_states(step)[-1]))
        return draw_lines(
            axes, [(shorten(fact, _FACT_LENGTH), colour) for fact, colour in entries], facts.rows
        )

    def caption(self, step: int) -> str:
        action, state, _, _ = self.scenes[step]
        return self._action_name(action) + (", state unknown" if state is None else "")

    def plans(self, step: int) -> dict[int, list[str]]:
        plans = {} if self.marks_goals else self.scenes[step].plans
        return {goal: [self._action_name(move.action) for move in plan] for goal, plan in plans.items()}

    def image(self, step: int) -> Frame:
        """Draw a scene. If its state is not known, the last one that was is drawn, faded."""
        now, decode = self.scenes[step], self._world.decode
        known = self._known_states(step)
        frame = self._picture.image(decode(known[-1]))
        if now.state is None:
            frame = frame // 2 + 128
        if not isinstance(picture := self._picture, Map):
            return frame
        routes = []
        for goal in likeliest(now.posterior, MOST_ROUTES):
            if plan := now.plans.get(goal):
                states = [state for state in (now.state, *(move.state for move in plan)) if state is not None]
                points = [picture.locate(decode(state)) for state in states]
                routes.append(Route(points, self.colours[goal], now.posterior[goal]))
        return draw_routes(frame, [picture.locate(decode(state)) for state in known], routes)

    def frames(self) -> Iterator[Frame]:
        """Yield each scene with its posterior beside it."""
        panel = PosteriorPanel(len(self.goal_names))
        has_arrows = self.marks_goals and any(scene.plans for scene in self.scenes)
        key = ["Arrows are predicted plans."] if has_arrows else []
        for step, posterior in enumerate(self.posteriors):
            notes = [f"Step {step}: {self._action_name(self.scenes[step].action)}" if step else "Start", *key]
            yield panel.image(self.image(step), self.goal_names, posterior, self.colours, notes)

    def _known_states(self, step: int) -> list[bytes]:
        return [scene.state for scene in self.scenes[: step + 1] if scene.state is not None]

    def _action_name(self, action: int | str | None) -> str:
        return "?" if action is None else describe_action(self._world, action)

    def _general_picture(self) -> Picture | Map:
        """Return a map if the task's places form a grid, and otherwise a list of its facts."""
        world = self._world
        if (floor := floor_plan(world)) is not None:
            return TaskMap(world, floor, self.colours)
        facts = FactsPicture(world.task.problem)
        texts = [facts.text(world.decode(scene.state)) for scene in self.scenes if scene.state is not None]
        rows = max(text.count("\n") + 1 for text in texts)
        return FactsPicture(world.task.problem, columns=1, rows=min(rows, _MOST_FACTS))
