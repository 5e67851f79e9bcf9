"""Env steps beside PDDLGym, and search beside pymimir and pyperplan. All sides read the same files."""

import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from benchmarks.speed.timing import cpu_seconds, random_walk, side_by_side, silenced
from sips_gym import PDDLEnv
from sips_gym.pddl.syntax import spell
from sips_gym.planning.loading import load_world
from sips_gym.planning.search import Search

# Block Words without the equality and derived predicates that the peers cannot read.
_BLOCKS = """(define (domain block-words) (:requirements :strips :typing) (:types block)
  (:predicates (on ?a - block ?b - block) (on-table ?a - block) (clear ?a - block) (holding ?a - block)
    (hand-empty))
  (:action pick-up :parameters (?a - block) :precondition (and (hand-empty) (clear ?a) (on-table ?a))
    :effect (and (holding ?a) (not (hand-empty)) (not (clear ?a)) (not (on-table ?a))))
  (:action put-down :parameters (?a - block) :precondition (and (holding ?a))
    :effect (and (hand-empty) (clear ?a) (on-table ?a) (not (holding ?a))))
  (:action stack :parameters (?a - block ?b - block) :precondition (and (holding ?a) (clear ?b))
    :effect (and (hand-empty) (clear ?a) (on ?a ?b) (not (holding ?a)) (not (clear ?b))))
  (:action unstack :parameters (?a - block ?b - block) :precondition (and (hand-empty) (clear ?a) (on ?a ?b))
    :effect (and (holding ?a) (clear ?b) (not (hand-empty)) (not (clear ?a)) (not (on ?a ?b)))))
"""
_EPISODE = 50
_FOLDER = tempfile.TemporaryDirectory()


@cache
def _files(name: str) -> tuple[Path, list[Path]]:
    """Write an env's domain, and a problem for each of its goals."""
    env = gym.make(f"sips_gym/{name}-v0").unwrapped
    problem, folder = env.problem, Path(_FOLDER.name, name, "problems")
    folder.mkdir(parents=True)
    domain = folder.with_name("domain.pddl")
    domain.write_text(_BLOCKS if name == "BlockWords" else Path(problem.domain.source).read_text())
    objects = "\n".join(f"{thing} - {min(types - {'object'})}" for thing, types in problem.objects.items())
    facts = "\n".join(sorted(map(spell, problem.initial.atoms)))
    for number, goal in enumerate(env.world.goal_names):
        goal = goal if goal.startswith("(and") else f"(and {goal})"
        (folder / f"p{number}.pddl").write_text(
            f"(define (problem p{number}) (:domain {problem.domain.name})\n"
            f"(:objects\n{objects}\n)\n(:init\n{facts}\n)\n(:goal {goal}))"
        )
    return domain, sorted(folder.iterdir())


@cache
def _pddlgym_env(name: str) -> Any:
    from pddlgym.core import PDDLEnv as PDDLGymEnv

    domain, problems = _files(name)
    env = PDDLGymEnv(
        str(domain), str(problems[0].parent), operators_as_actions=True, dynamic_action_space=True
    )
    env.fix_problem_index(0)
    return env


def pddlgym_step(name: str, steps: int = 300) -> float:
    """Return the seconds that PDDLGym takes to pick a valid action at random and step, without resets."""
    env, rng, spent, left = _pddlgym_env(name), np.random.default_rng(0), 0.0, 0
    for _ in range(steps):
        if not left:
            (state, _), left = env.reset(), _EPISODE
            env.action_space.all_ground_literals(state)  # The first call grounds the problem.
        start = time.process_time()
        valid = list(env.action_space.all_ground_literals(state))
        state, _, done, _, _ = env.step(valid[rng.integers(len(valid))])
        spent += time.process_time() - start
        left = 0 if done else left - 1
    return spent / steps


def env_steps(_: Namespace) -> Iterator[str]:
    """A bare step with a valid random action."""
    for name in ("BlockWords", "IntrusionDetection"):
        domain, problems = _files(name)
        env = gym.wrappers.TimeLimit(PDDLEnv(domain, problems[0]), _EPISODE)
        ours, theirs = side_by_side(partial(random_walk, env, 10_000), partial(pddlgym_step, name))
        rates = f"{1 / ours:,.0f} steps/s; PDDLGym {1 / theirs:,.0f}"
        yield f"{name}: {rates}; {theirs / ours:.0f} times (target 25)"


def search(_: Namespace) -> Iterator[str]:
    """A* with h_add to each Block Words goal, from empty caches. Reading and grounding are not counted."""
    domain, problems = _files("BlockWords")

    def rate(solver: Any) -> float:
        expansions, seconds = np.sum([solver(domain, problem) for problem in problems], axis=0)
        return expansions / seconds

    ours, mimir, pyperplan = side_by_side(*(partial(rate, s) for s in (_ours, _pymimir, _pyperplan)))
    yield f"sips-gym: {ours:,.0f} expansions/s"
    yield f"pymimir: {mimir:,.0f}; {ours / mimir:.1f} times (target 3)"
    yield f"pyperplan: {pyperplan:,.0f}; {ours / pyperplan:.0f} times (target 50)"


def _ours(domain: Path, problem: Path) -> tuple[int, float]:
    world = load_world(domain, problem)
    graph = world.new_state_graph()
    searcher, table = Search(graph), graph.table("h_add")
    seconds = cpu_seconds(lambda: searcher.solve(world.initial, 0, table, 10**6))
    return len(searcher.selections) - 1, seconds


def _pymimir(domain: Path, problem: Path) -> tuple[int, float]:
    """Its low-level interface, which makes no calls back into Python."""
    import pymimir
    from pymimir.advanced import search as mimir

    with silenced():
        task = pymimir.Problem(pymimir.Domain(domain), problem, "grounded")
        heuristic, options = pymimir.AddHeuristic(task)._advanced_heuristic, mimir.AStarEagerOptions()
    options.event_handler = handler = mimir.DefaultAStarEagerEventHandler(task._advanced_problem, True)
    seconds = cpu_seconds(lambda: mimir.find_solution_astar_eager(task._search_context, heuristic, options))
    return handler.get_statistics().get_num_expanded(), seconds


def _pyperplan(domain: Path, problem: Path) -> tuple[int, float]:
    from pyperplan import planner
    from pyperplan.heuristics.relaxation import hAddHeuristic
    from pyperplan.search import astar_search

    task = planner._ground(planner._parse(str(domain), str(problem)))
    heuristic, successors, expanded = hAddHeuristic(task), task.get_successor_states, []
    task.get_successor_states = lambda state: expanded.append(state) or successors(state)
    seconds = cpu_seconds(lambda: astar_search(task, heuristic))
    return len(expanded), seconds
