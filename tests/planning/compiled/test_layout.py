import pytest

from sips_gym import PDDLEnv, SipsGymError
from tests.pddl.reader_samples import DOMAIN, PROBLEM


def test_a_state_with_facts_that_the_task_lacks_is_refused():
    env = PDDLEnv(DOMAIN, PROBLEM)
    with pytest.raises(SipsGymError, match="not a state of this task"):
        env.world.row(b"\xff" * len(env.state))
