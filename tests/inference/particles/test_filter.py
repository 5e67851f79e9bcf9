import numpy as np
import pytest

from sips_gym import (
    AgentModel,
    BoundedPlanner,
    Features,
    ObservationNoise,
    OneStepActor,
    ParticleSIPS,
    SipsGymError,
    make_observer,
)
from sips_gym.agents.behaviour import Behaviour, Latent
from sips_gym.inference.noise import NoisyStep
from sips_gym.inference.particles import rejuvenation
from sips_gym.inference.particles.traces import TimeSlice, extend
from sips_gym.offline import infer_goals
from tests.inference import tiny
from tests.inference.tiny import posteriors

PLANNER = BoundedPlanner(persistence=2, continuation=0.5, search_noise=1.5)
MIXED = AgentModel([PLANNER, BoundedPlanner(continuation=0.3, slip=0.3), OneStepActor()], [2, 1, 1], 0.1)
NOISE = ObservationNoise(flip=0.3, sigma=1.5)
PRIOR = np.array([0.2, 0.1, 0.7])
# No state reads like these: 1.6 is no cell, and 1 is not even.
READINGS = [
    Features(np.array([False]), np.array([1.6])),
    None,
    Features(np.array([True]), np.array([1.0])),
    Features(np.array([True]), np.array([0.4])),
]


@pytest.mark.parametrize("moves", [0, 2])
@pytest.mark.parametrize(("world", "agent"), [(tiny.Ring(), PLANNER), (tiny.Ice(), MIXED)])
def test_converges_to_the_exact_posterior(world, agent, moves):
    settings = ParticleSIPS(
        agent=agent, noise=NOISE, particles_per_goal=1500, resample_threshold=1, rejuvenation_moves=moves
    )
    observer = make_observer(world, settings, prior=PRIOR)
    found = posteriors(observer, world.start, [(None, reading) for reading in READINGS])
    for steps, posterior in enumerate(found):
        belief = tiny.exact_belief(world, agent, PRIOR, tiny.seen_noisily(world, NOISE, READINGS[:steps]))
        assert tiny.distance(posterior, tiny.marginal(belief, 0, 3)) < 0.03
    kinds = observer.kind_posterior
    assert tiny.distance(kinds, tiny.marginal(belief, 1, len(kinds))) < 0.04
    assert tiny.distance(found[-1], PRIOR) > 0.2


def run_chain(world, agent, noise, readings, move, steps):
    """Repeat one kind of move. Only the right acceptance ratio leaves the posterior in place."""
    rng, behaviour = np.random.default_rng(0), Behaviour(world, AgentModel.of(agent), PRIOR)
    events = [NoisyStep(world, noise, None, reading) for reading in readings]
    trace = [TimeSlice(world.start, Latent(2, 0))]
    for event in events:
        trace.append(extend(behaviour, trace[-1], event, rng))
    for _ in range(steps):
        trace = move(behaviour, trace, events, rng)
        yield trace[-1]


def test_the_goal_move_leaves_the_exact_posterior_in_place():
    world, lopsided = tiny.Ring(), [0.15, 0.6, 0.25]

    def move(behaviour, trace, events, rng):
        return rejuvenation.change_goal(behaviour, trace, events, lopsided, rng)

    goals = [moment.latent.goal for moment in run_chain(world, PLANNER, NOISE, READINGS, move, 12_000)]
    belief = tiny.exact_belief(world, PLANNER, PRIOR, tiny.seen_noisily(world, NOISE, READINGS))
    assert tiny.distance(np.bincount(goals) / len(goals), tiny.marginal(belief, 0, 3)) < 0.03


@pytest.mark.parametrize("world", [tiny.Ring(), tiny.Ice()])
def test_the_replanning_move_leaves_the_exact_posterior_in_place(world):
    cells = [3, 4, 3]
    chain = run_chain(world, PLANNER, NOISE, cells, rejuvenation.replan, 25_000)
    ends = [moment.state for moment in chain]
    likelihoods = tiny.seen_noisily(world, NOISE, map(world.features, cells))
    belief = tiny.exact_belief(world, PLANNER, [0, 0, 1], likelihoods)
    assert tiny.distance(np.bincount(ends, minlength=7) / len(ends), tiny.marginal(belief, 2, 7)) < 0.02


def test_the_goal_proposal_favours_near_goals_but_offers_all_that_the_prior_allows():
    near, far, lost, excluded = rejuvenation.goal_proposal(
        np.array([1, 4, np.inf, 0]), np.array([1, 1, 1, 0])
    )
    assert near > far > lost > excluded == 0
    assert near + far + lost == pytest.approx(1)


def test_a_step_that_no_particle_survives_is_passed_over():
    observer = make_observer(tiny.Ring(), ParticleSIPS(noise=ObservationNoise(flip=0, sigma=0)), prior=PRIOR)
    observer.reset(2)
    observer.update(None, 6)
    assert observer.log_probability == -np.inf
    assert observer.posterior == pytest.approx(PRIOR)
    observer.update(None, 5)
    assert observer.posterior[2] > 0.7


@pytest.mark.parametrize(
    ("reading", "message"),
    [(Features([True, False], [1.0]), "needs 1 facts"), (Features([True], [np.nan]), "finite")],
)
def test_a_malformed_reading_is_an_error(reading, message):
    observer = make_observer(tiny.Ring(), noise=NOISE)
    observer.reset(2)
    with pytest.raises(SipsGymError, match=message):
        observer.update(None, reading)


@pytest.mark.filterwarnings("ignore::sips_gym.SipsGymWarning")
@pytest.mark.parametrize(("problem", "plan"), [(6, "goal2_1"), (7, "goal2_0")], ids=["detour", "failed plan"])
def test_rejuvenation_recovers_the_goal_of_the_papers_handcrafted_plans(data_dir, problem, plan):
    root, name = data_dir / "sips-2020", f"doors-keys-gems_problem_{problem}"
    files = (
        root / "domains/doors-keys-gems.pddl",
        root / f"problems/doors-keys-gems/{name}.pddl",
        root / f"goals/doors-keys-gems/goals_{problem}.pddl",
        root / f"observations/handcrafted/doors-keys-gems/{name}_{plan}.dat",
    )
    settings = ParticleSIPS(
        agent=BoundedPlanner(heuristic="maze"), particles_per_goal=30, rejuvenation_moves=2
    )
    ends = np.array([infer_goals(*files, observer=settings, seed=seed)[-1] for seed in range(10)])
    assert (ends[:, 2] > ends[:, :2].max(axis=1)).sum() >= 8
