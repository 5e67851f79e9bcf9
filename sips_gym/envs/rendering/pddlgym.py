"""The pictures that PDDLGym's envs draw of themselves."""

from collections.abc import Callable
from typing import Any

from gymnasium.vector.utils import CloudpickleWrapper

from sips_gym.envs.rendering.canvas import Frame
from sips_gym.envs.rendering.frames import VideoFrames, as_rgb
from sips_gym.envs.rendering.picture import FactsPicture
from sips_gym.errors import SipsGymError
from sips_gym.pddl.syntax import Ground, Problem, State, spell
from sips_gym.warning import WarnOnce


class PDDLGymPicture:
    """Draws one problem with its env's render function. If that fails, it warns and lists the facts.

    It keeps only those parts of the env that pickle.

    Args:
        env: An unwrapped PDDLGym env that has a render function.
        index: The problem's index in that env.
        problem: The same problem, as we read it.
        frames: Sets the size of the images. Pictures that share it have one size.
    """

    def __init__(self, env: Any, index: int, problem: Problem, frames: VideoFrames) -> None:
        self._render: Any = CloudpickleWrapper(env._render)  # Some are lambdas.
        predicates, actions = env.domain.predicates, env.domain.actions
        self._predicates = {name: predicates[name] for name in predicates.keys() - actions}
        self._objects = {thing.name: thing for thing in env.problems[index].objects}
        self._facts, self._frames = FactsPicture(problem), frames
        self._warn = WarnOnce()

    def text(self, state: State) -> str:
        return self._facts.text(state)

    def image(self, state: State) -> Frame:
        try:
            image = draw(lambda: self._render.fn(self._literals(state)))
        except SipsGymError as error:
            self._warn(f"{error}. Its facts are listed instead")
            image = self._facts.image(state)
        return self._frames.fit(image)

    def _literals(self, state: State) -> frozenset[Any]:
        return frozenset(
            self._predicates[name](*(self._objects[argument] for argument in arguments))
            for name, *arguments in map(words, state.atoms)
            if name in self._predicates
        )


def has_render_function(env: Any) -> bool:
    """Tell whether an unwrapped PDDLGym env was given a function that draws any set of literals."""
    return getattr(env, "_render", None) is not None


def overrides_render(env: Any) -> bool:
    """Tell whether an unwrapped PDDLGym env draws by a method of its own, as the POSAR envs do."""
    return bool(type(env).render.__module__ != "pddlgym.core")


def draw(render: Callable[[], Any]) -> Frame:
    """Return the image from a call of PDDLGym's drawing code, or raise with the cause of its failure.

    That code makes pyplot figures, and often leaves them open. Here they are never shown, and are closed.
    """
    from matplotlib import pyplot

    users_figures = set(pyplot.get_fignums())
    with pyplot.ioff():
        try:
            image = render()
        except Exception as error:
            raise SipsGymError(f"PDDLGym could not draw this state: {error!r:.300}") from error
        finally:
            for number in set(pyplot.get_fignums()) - users_figures:
                pyplot.close(number)
    try:
        return as_rgb(image)
    except SipsGymError:
        raise SipsGymError(f"PDDLGym's render function gave {image!r:.60}, which is not an image") from None


def words(ground: Ground) -> tuple[str, ...]:
    """Return the name and the arguments of an atom or an action, as PDDLGym spells them.

    >>> words(("at", "tile", 4.0))
    ('at', 'tile', '4')
    """
    return tuple(spell(ground)[1:-1].split())
