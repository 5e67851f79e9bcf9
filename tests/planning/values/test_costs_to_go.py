import pytest

from sips_gym.errors import SipsGymError, SipsGymWarning
from sips_gym.planning.values.backups import DISCOUNT, Objective
from sips_gym.planning.values.costs_to_go import CostLimits, ExactOrSearched
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import Transition, World

OBJECTIVE = Objective(DISCOUNT, unit_costs=False)


class Line(World):
    """The goal is cell 0, and the heuristic is half of the truth. Below 0 the line never ends."""

    goal_names = ("zero",)
    calls = 0

    def transitions(self, cell):
        self.calls += 1
        targets = (cell - 1, cell + 1) if cell < 0 else (max(cell - 1, 0), min(cell + 1, 9))
        return [Transition(action, target) for action, target in enumerate(targets)]

    def is_goal(self, cell, goal):
        return cell == 0

    def heuristic(self, cell, goal):
        return abs(cell) / 2


def cost(source, cell):
    return source.after(cell, [cell]).item()


@pytest.mark.parametrize(("search_budget", "expected"), [(0, 2), (100, 4)])
def test_costs_are_inexact_from_a_state_that_does_not_fit_until_the_next_episode(search_budget, expected):
    source = ExactOrSearched(Workspace(Line()), OBJECTIVE, CostLimits(50, search_budget))
    source.begin(4)
    assert (cost(source, 4), source.is_listed, source.converged) == (4, True, True)
    with pytest.warns(SipsGymWarning, match="over 50 states"):
        assert cost(source, -4) == expected
    assert (cost(source, 4), source.is_listed, source.converged) == (expected, False, False)
    source.begin(4)
    assert (cost(source, 4), source.is_listed, source.converged) == (4, True, True)


def test_with_no_search_budget_a_large_world_is_an_error():
    with pytest.raises(SipsGymError, match="raise max_states"):
        ExactOrSearched(Workspace(Line()), OBJECTIVE, CostLimits(50, None)).begin(-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("effort", "expected"), [(0, 2), (1000, 4)])
def test_effort_improves_the_heuristic_without_a_warning(effort, expected):
    assert cost(ExactOrSearched(Workspace(Line()), OBJECTIVE, CostLimits(effort=effort)), -4) == expected


def test_sources_that_share_a_workspace_list_the_world_once():
    workspace = Workspace(Line())
    for discount in (0.5, 0.9):
        assert cost(ExactOrSearched(workspace, Objective(discount, False), CostLimits(effort=0)), 4) == 4
    assert workspace.world.calls == 10


@pytest.mark.filterwarnings("ignore:the values have not converged")
@pytest.mark.parametrize(("state_cost", "evaluated"), [(10, 20 * 100), (300, 2 * 100)])
def test_many_states_that_are_slow_to_evaluate_share_two_budgets(state_cost, evaluated):
    world = Line()
    world.state_cost = state_cost
    source = ExactOrSearched(Workspace(world), OBJECTIVE, CostLimits(0, 100))
    source.after(-1000, list(range(-1020, -1000)))
    assert (
        source.states_visited == evaluated + 20
    )  # Each search also selects a state that it does not expand.
