import gymnasium as gym
import pytest

from sips_gym import AgentPolicy, GoalInferenceWrapper, PDDLEnv, SipsGymWarning
from sips_gym.baselines import OptimalAgent

DOMAIN = """(define (domain lamps) (:predicates (lit ?lamp))
  (:action light :parameters (?lamp) :precondition (not (lit ?lamp)) :effect (lit ?lamp)))"""
PROBLEM = "(define (problem hall) (:domain lamps) (:objects a b c) (:init))"
GOALS = ["(lit a)", "(lit b)", "(lit c)"]


@pytest.mark.parametrize("goal", ["(lit a)", "(lit c)"])
def test_the_agent_takes_the_candidates_of_a_wrapper_at_any_depth(goal):
    task = PDDLEnv(DOMAIN, PROBLEM, GOALS)
    wrapper = GoalInferenceWrapper(task, goals=["(lit c)", "(lit a)"])
    agent = AgentPolicy(env := gym.wrappers.RecordEpisodeStatistics(wrapper), OptimalAgent())
    observation, info = env.reset(seed=0, options={"goal": goal})
    agent.reset(wrapper.env_goal(info), observation)
    assert task.action_names[agent.predict(observation)[0]] == goal.replace("lit", "light")
    assert list(AgentPolicy(task).goal_names) == list(AgentPolicy(env, goals=GOALS).goal_names) == GOALS


def test_goals_that_are_drawn_for_each_episode_are_drawn_once():
    draws = iter([[3, 12], [12, 3], [8, 2], [2, 8], [4, 1]])
    env = GoalInferenceWrapper(gym.make("FrozenLake-v1", is_slippery=False), goals=lambda env: next(draws))
    agent = AgentPolicy(env, OptimalAgent())
    for seed in range(2):
        agent.reset(0, env.reset(seed=seed)[0])
        assert list(agent.goal_names) == list(env.goal_names)


def test_candidates_that_no_agent_can_plan_for_give_a_warning():
    task = PDDLEnv(DOMAIN, PROBLEM, GOALS)
    env = GoalInferenceWrapper(task, goals=[(0,), (1,)], position=lambda env, observation: observation[:1])
    with pytest.warns(SipsGymWarning, match="this policy's goal_names are the env's own"):
        assert list(AgentPolicy(env).goal_names) == GOALS
