import dataclasses

import pytest

from sips_gym.experiments import EnvRecipe, generate, infer_trajectories
from sips_gym.trajectories import labels

DOMAIN = """(define (domain tyres) (:predicates (at ?x) (road ?x ?y) (nail ?x) (flat))
  (:action drive :parameters (?x ?y) :precondition (and (at ?x) (road ?x ?y) (not (flat)))
    :effect (and (not (at ?x)) (at ?y) (when (nail ?y) (flat)))))"""
PROBLEM = """(define (problem p) (:domain tyres) (:objects start yard town pit cave)
  (:init (at start) (road start yard) (road yard town) (nail yard)
         (road start pit) (road pit cave) (road cave pit)))"""
TYRES = EnvRecipe.from_pddl(DOMAIN, PROBLEM, ["(at town)", "(at cave)"], max_steps=50)
NAMES = list(TYRES.make().unwrapped.action_names)


def into_the_yard(observation):
    return NAMES.index("(drive start yard)")


def round_the_pit(observation, action_masks):
    return next(n for n, name in enumerate(NAMES) if action_masks[n] and ("pit" in name))


def test_an_episode_ends_as_soon_as_nothing_can_change(path):
    (episode,) = generate(path, TYRES, into_the_yard, episodes=1, jobs=1).episodes
    assert (episode.outcome, episode.actions) == ("stuck", ("(drive start yard)",))
    assert len(next(infer_trajectories(path)).posteriors) == 2


def test_an_agent_whose_goal_is_lost_ends_once_it_finds_nothing_new(path):
    (episode,) = generate(path, TYRES, round_the_pit, episodes=1, goal=0, jobs=1).episodes
    assert (episode.outcome, len(episode.actions)) == ("stuck", 2 + 10)


def test_an_agent_that_dawdles_with_its_goal_in_reach_is_not_stuck(path):
    dawdler = lambda observation: NAMES.index("(drive pit cave)")  # noqa: E731
    (episode,) = generate(path, TYRES, dawdler, episodes=1, goal=1, jobs=1).episodes
    assert (episode.outcome, len(episode.actions)) == ("truncated", 50)


@pytest.mark.filterwarnings("ignore:.*episodes are distinct")
def test_a_file_whose_stuck_agents_waited_for_the_time_limit_resumes(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(labels.StuckDetector, "update", lambda *_: None)
        (old,) = generate(path, TYRES, into_the_yard, episodes=1, jobs=1).episodes
    path.write_text(path.read_text().replace('"fingerprint": "', '"fingerprint": "0'))
    first, second = generate(path, TYRES, into_the_yard, episodes=2, jobs=1).episodes
    assert dataclasses.replace(first, where=old.where) == old
    assert (first.outcome, second.outcome) == ("truncated", "stuck")
