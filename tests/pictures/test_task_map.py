import pytest

from sips_gym.envs.domains.block_words import BlockWordsEnv
from sips_gym.envs.domains.doors_keys_gems import DoorsKeysGemsEnv
from sips_gym.envs.rendering import palette
from sips_gym.pictures.floor_plan import floor_plan
from sips_gym.pictures.task_map import TaskMap
from sips_gym.planning.loading import load_world

ROOMS = """(define (domain rooms) (:predicates (in ?r) (door ?a ?b ?way))
  (:action go :parameters (?a ?b ?way) :precondition (and (in ?a) (door ?a ?b ?way))
    :effect (and (not (in ?a)) (in ?b))))"""


def rooms(doors):
    return load_world(
        ROOMS,
        f"(define (problem p) (:objects r1-1 r1-2 r2-1 r2-2 r5-5 north east on) (:init (in r1-1) {doors}))",
        ["(in r2-1)", "(in r1-2)"],
    )


def test_coordinates_from_fluents_give_back_the_layout():
    env = DoorsKeysGemsEnv("backtrack")
    plan, layout = floor_plan(env.world), env.layout
    everywhere = {(x, y) for x in range(layout.width) for y in range(layout.height)}
    assert set(plan.cells.values()) == everywhere - set(layout.walls)
    assert plan.agent(env.problem.initial) == layout.start
    assert plan.find(("item-at", "red-gem", 0.0, 0.0)) == ((0, 0), ["red-gem"])


def test_coordinates_from_names_are_turned_so_that_north_is_up():
    world = rooms("(door r1-1 r2-1 north) (door r2-1 r2-2 east) (door r2-2 r1-2 on)")
    plan = floor_plan(world)
    cells = {fact[1]: cell for fact, cell in plan.cells.items()}
    assert cells == {"r1-1": (0, 1), "r2-1": (0, 0), "r2-2": (1, 0), "r1-2": (1, 1)}

    picture, start = TaskMap(world, plan, [palette.BLUE, palette.RED]), world.task.problem.initial
    image, (x, y) = picture.image(start), picture.locate(start)
    middle = len(image) // 2

    def colour(x, y):
        return "#" + image[int(y), int(x)].tobytes().hex().upper()

    assert colour(x, y + 20) == palette.INK
    assert colour(middle, y) == palette.SLATE != colour(middle, len(image) - y)
    assert colour(x, len(image) - y) == palette.blend(palette.BLUE, palette.WHITE, 0.5)


@pytest.mark.parametrize(
    "make_world", [lambda: BlockWordsEnv().world, lambda: rooms("(door r1-1 r5-5 on) (door r5-5 r1-2 on)")]
)
def test_a_task_that_is_no_grid_has_no_floor_plan(make_world):
    assert floor_plan(make_world()) is None
