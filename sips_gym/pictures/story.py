"""An episode as its observer saw it, with what the observer expected at each step."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sips_gym.envs.rendering.canvas import Frame
from sips_gym.envs.rendering.picture import FactsPicture, Map, Picture
from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import SeenAction
from sips_gym.inference.observer import Observer
from sips_gym.pddl.plans import WAIT_LABEL
from sips_gym.pddl.syntax import spell
from sips_gym.pictures.floor_plan import floor_plan
from sips_gym.pictures.goals import likeliest
from sips_gym.pictures.plot import story_colours
from sips_gym.pictures.posterior import PosteriorPanel
from sips_gym.pictures.routes import Route, draw_routes
from sips_gym.pictures.task_map import TaskMap
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.world import WAIT, Floats, Transition

_MOST_FACTS, _MOST_ROUTES = 24, 3


class Scene(NamedTuple):
    """The moment after an action. The action or the state is None if it is not known."""

    action: int | None
    state: bytes | None
    posterior: Floats
    plans: dict[int, list[Transition]]


def scene(observer: Observer, action: SeenAction, state: bytes | None) -> Scene:
    """Note what an observer now believes. One that predicts no plans gives none."""
    plans = {}
    with contextlib.suppress(SipsGymError):
        plans = observer.predicted_plans()
    return Scene(None if action is ... else action, state, observer.posterior, plans)


class Story:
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
        self.scenes = scenes
        self.goal_names = goal_names or world.goal_names
        self.posteriors = np.array([scene.posterior for scene in scenes])
        self.colours = story_colours(self.posteriors, self.goal_names)
        self._world = world
        self._picture = (
            self._general_picture() if picture is None or isinstance(picture, FactsPicture) else picture
        )

    @property
    def has_map(self) -> bool:
        """Whether `image` shows the predicted plans."""
        return isinstance(self._picture, Map)

    def action_name(self, action: int | None) -> str:
        """Return an action as a plan would spell it."""
        return (
            "?"
            if action is None
            else spell(WAIT_LABEL)
            if action == WAIT
            else self._world.action_names[action]
        )

    def image(self, step: int) -> Frame:
        """Draw a scene. If its state is not known, the last one that was is drawn, faded."""
        now, decode = self.scenes[step], self._world.decode
        known = [scene.state for scene in self.scenes[: step + 1] if scene.state is not None]
        frame = self._picture.image(decode(known[-1]))
        if now.state is None:
            frame = frame // 2 + 128
        if not isinstance(picture := self._picture, Map):
            return frame
        routes = []
        for goal in likeliest(now.posterior, _MOST_ROUTES):
            if plan := now.plans.get(goal):
                states = [state for state in (now.state, *(move.state for move in plan)) if state is not None]
                points = [picture.locate(decode(state)) for state in states]
                routes.append(Route(points, self.colours[goal], now.posterior[goal]))
        return draw_routes(frame, [picture.locate(decode(state)) for state in known], routes)

    def frames(self) -> Iterator[Frame]:
        """Yield each scene with its posterior beside it."""
        panel = PosteriorPanel(len(self.goal_names))
        key = ["Arrows are predicted plans."] if self.has_map and any(s.plans for s in self.scenes) else []
        for step, posterior in enumerate(self.posteriors):
            notes = [f"Step {step}: {self.action_name(self.scenes[step].action)}" if step else "Start", *key]
            yield panel.image(self.image(step), self.goal_names, posterior, self.colours, notes)

    def _general_picture(self) -> Picture | Map:
        world = self._world
        if (plan := floor_plan(world)) is not None:
            return TaskMap(world, plan, self.colours)
        facts = FactsPicture(world.task.problem)
        texts = [facts.text(world.decode(scene.state)) for scene in self.scenes if scene.state is not None]
        rows = max(text.count("\n") + 1 for text in texts)
        return FactsPicture(world.task.problem, columns=1, rows=min(rows, _MOST_FACTS))
