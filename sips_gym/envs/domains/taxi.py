"""Taxi: which stand is the passenger being taken to?"""

from collections.abc import Sequence
from pathlib import Path

from sips_gym.envs.domains.problem_text import write_problem
from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.envs.rendering.taxi import TaxiPicture
from sips_gym.errors import SipsGymError, check_integer, unknown_name

_SIZE = 5
_STANDS = {"red": (0, 0), "yellow": (1, 4), "blue": (4, 3), "green": (3, 0)}
_WALLS_EAST_OF = ((0, 1), (0, 2), (1, 3), (1, 4), (2, 0), (2, 1), (3, 2), (3, 3))


class TaxiEnv(PDDLEnv):
    """A taxi fetches a passenger from one stand and takes them to one of the other three.

    ## Description
    The grid is 5 by 5, with walls between some cells and a red, a yellow, a blue and a green stand. The
    passenger gets out only at a stand, which makes 125 states. The task is Dietterich's, on a new map.

    ## Actions
    `(north)`, `(south)`, `(east)`, `(west)`, `(pickup)` and `(dropoff)`.

    ## Observations
    As in `PDDLEnv`: where the taxi is, and where the passenger is.

    ## Rewards
    1 for reaching the goal, and otherwise 0.

    ## Episode end
    It terminates when the passenger is at the goal's stand. `sips_gym/Taxi-v0` has a time limit.

    ## Arguments
    - `start`: the taxi's column and row, counted from 0 at the north-west corner.
    - `passenger`: the colour of the stand where the passenger waits.
    - `show_goal`, `render_mode`: as in `PDDLEnv`.
    """

    def __init__(
        self,
        start: Sequence[int] = (2, 2),
        passenger: str = "green",
        *,
        show_goal: bool = False,
        render_mode: str | None = None,
    ) -> None:
        if not isinstance(passenger, str) or passenger not in _STANDS:
            raise unknown_name("stand", passenger, _STANDS)
        destinations = [stand for stand in _STANDS if stand != passenger]
        super().__init__(
            Path(__file__).with_suffix(".pddl"),
            _problem(_check_start(start), passenger),
            [_passenger_at(stand) for stand in destinations],
            goal_names=[f"{stand} stand" for stand in destinations],
            show_goal=show_goal,
            render_mode=render_mode,
        )

    def picture(self) -> TaxiPicture:
        return TaxiPicture(self.problem)


def _check_start(start: Sequence[int]) -> tuple[int, int]:
    try:
        x, y = start
    except (TypeError, ValueError):
        raise SipsGymError(f"start must be a column and a row, such as (2, 2), not {start!r}") from None
    check_integer("the column of start", x, 0, _SIZE - 1)
    check_integer("the row of start", y, 0, _SIZE - 1)
    return x, y


def _passenger_at(stand: str) -> str:
    x, y = _STANDS[stand]
    return f"(passenger-at {x} {y})"


def _problem(start: tuple[int, int], passenger: str) -> str:
    facts = [
        f"(= (width) {_SIZE}) (= (height) {_SIZE})",
        f"(= (x) {start[0]}) (= (y) {start[1]})",
        _passenger_at(passenger),
        *(f"(stand-at {stand} {x} {y})" for stand, (x, y) in _STANDS.items()),
        *(f"(wall-east-of {x} {y})" for x, y in _WALLS_EAST_OF),
    ]
    return write_problem("taxi", {"stand": _STANDS}, facts)
