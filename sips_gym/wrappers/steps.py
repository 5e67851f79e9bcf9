"""Turns an env's steps into evidence that its model allows."""

import textwrap
from collections.abc import Sequence
from typing import Any

import gymnasium as gym

from sips_gym.inference.bridges import fewest_steps
from sips_gym.inference.evidence import Change, Evidence, Gap, Reading, Step, known_state
from sips_gym.planning.action_names import describe_action
from sips_gym.planning.world import WAIT, Transition, World
from sips_gym.warning import WarnOnce
from sips_gym.wrappers.adapters.base import Adapter, Event, action_id
from sips_gym.wrappers.adapters.layers import ActionWrappers

_PARTLY_SEEN = Reading, Gap
_MOST_REPEATS = 32  # well above any frame skip in use
_DESCRIPTION_WIDTH = 200  # characters for a state, so that a warning with two stays readable
_REMEDY = "To have it see each step as it is, put GoalInferenceWrapper beneath"


class StepReader:
    """Checks each step against the model, allowing for the wrappers that lie between it and the agent."""

    def __init__(self, env: gym.Env[Any, Any], adapter: Adapter) -> None:
        self._env, self._adapter = env.unwrapped, adapter
        self._all_wrappers = ActionWrappers.of(env)
        self._translations: dict[int, int] = {}  # what each of the agent's actions first became
        self._warn = WarnOnce()

    def begin(self) -> None:
        """Note that the adapter has a new world. Its other attributes may have changed with it."""
        adapter, wrappers = self._adapter, self._all_wrappers
        self._wrappers = wrappers._replace(translating=()) if adapter.sees_through_wrappers else wrappers
        self._is_trusted = adapter.is_exact and (adapter.sees_through_wrappers or not any(wrappers))
        self._keeps_whole_states = type(adapter.world).relevant_part is World.relevant_part
        self._translations.clear()

    def evidence(self, before: Any, action: Any, observation: Any, *, has_ended: bool) -> list[Evidence]:
        """Return the evidence from one env step. Once the episode `has_ended`, the model need not hold."""
        events: list[Evidence] = []
        for event in self._adapter.events(before, action, observation):
            if type(event) is Step and event.action is not None and self._keeps_whole_states:
                events.append(event)  # The usual case, which needs no new object.
            else:
                events.append(self._as_evidence(event))
        if self._is_trusted:
            return events
        found: list[Evidence] = []
        state = before
        for event in events:
            is_checkable = isinstance(event, Step) and state is not None
            found += self._check(state, event, has_ended) if is_checkable else [event]  # type: ignore[arg-type]
            state = known_state(event)
        if self._wrappers.translating or self._wrappers.repeating:
            self._check_choice_is_known(before, action_id(action), found)
        return found

    def action_name(self, action: int) -> str:
        """Name one of the world's actions. The env's names serve if the world numbers actions as it does."""
        world = self._adapter.world
        is_renumbered = self._adapter.sees_through_wrappers and self._all_wrappers.translating
        has_own = hasattr(world, "action_names") or world.is_abstract or is_renumbered
        return describe_action(world if has_own else self._env, action)

    def _as_evidence(self, event: Evidence | Event) -> Evidence:
        """Keep the part of the state that matters, and turn an `Event` into a `Step` or a `Change`."""
        if isinstance(event, _PARTLY_SEEN):
            return event
        state = self._adapter.world.relevant_part(event.state)
        if isinstance(event, Change) or event.action is None:
            return Change(state)
        return Step(event.action, state)

    def _check(self, before: Any, step: Step, has_ended: bool) -> Sequence[Evidence]:
        """Return a step if the model allows it, and otherwise the evidence that best explains its outcome."""
        world, wrappers = self._adapter.world, self._wrappers
        if _allows(world, before, step):
            return [step]
        if path := self._steps_within(before, step):
            return path
        if wrappers.randomising or self._adapter.hides_others:
            # The action that the agent chose is evidence. What became of it is not.
            chosen = [] if step.action == WAIT else [_as_intended(world, before, step.action)]
            return [*chosen, Change(step.state)]
        if wrappers.unknown or not has_ended:
            self._warn_of_impossible(before, step)
        return [Change(step.state)]

    def _steps_within(self, before: Any, step: Step) -> list[Step] | None:
        """Return the world's steps that a wrapper may have taken as this one, or None if none are found.

        An unknown wrapper is taken for a frame skip only if repeats of the action lead to the new state.
        """
        world, wrappers = self._adapter.world, self._wrappers
        is_expected = bool(wrappers.translating or wrappers.repeating)
        if not is_expected and not wrappers.unknown:
            return None
        repeats = fewest_steps(world, before, step.state, only_action=step.action, max_steps=_MOST_REPEATS)
        if not is_expected and not repeats:
            return None
        path = fewest_steps(world, before, step.state)
        return repeats if path is None else path or [Step(WAIT, before)]

    def _check_choice_is_known(self, before: Any, chosen: int, found: Sequence[Evidence]) -> None:
        """Warn if the steps that the env took, which are the evidence, may not be what the agent meant."""
        wrappers = self._wrappers
        if wrappers.randomising:
            self._warn(
                f"{_names(wrappers.randomising)} replaces actions by chance, but with "
                f"{_names(wrappers.translating + wrappers.repeating)} there too, the agent's choice cannot "
                "be told. The observer takes the steps that the env took as the agent's own"
            )
        if wrappers.repeating or chosen == WAIT or not wrappers.are_mappings:
            return
        if len(found) == 1 and isinstance(step := found[0], Step) and step.state != before:
            first = self._translations.setdefault(chosen, step.action)
            if first != step.action and not _allows(self._adapter.world, before, Step(first, step.state)):
                self._warn(
                    f"{_names(wrappers.translating)} turned action {chosen} into {first}, and later into "
                    f"{step.action}. The observer takes the actions that the env took as the agent's own, "
                    "which misleads it if they are changed by chance"
                )

    def _warn_of_impossible(self, before: Any, step: Step) -> None:
        if self._warn.has_warned:
            return
        start, end = (
            textwrap.shorten(self._adapter.describe(state), _DESCRIPTION_WIDTH, placeholder=" ...")
            for state in (before, step.state)
        )
        world, action = (
            self._adapter.world,
            "waiting" if step.action == WAIT else self.action_name(step.action),
        )
        remedy = "If they are common, pass a better model as world="
        if suspects := _names(sum(self._all_wrappers, ())):
            remedy = f"The cause may be {suspects}. {_REMEDY} that, or else pass a better model as world="
        self._warn(
            f"the env went from {start} to {end} by {action}, which {type(world).__name__} calls impossible. "
            f"The observer carries on from the new state, and takes no evidence from such steps. {remedy}"
        )


def _outcomes(world: World[Any], state: Any, action: int) -> list[Transition]:
    """Return what an action may lead to. One that does not apply leaves the state as it is."""
    outcomes = [Transition(*step) for step in world.transitions(state) if step[0] == action and step[3]]
    return outcomes or [Transition(action, state)]


def _allows(world: World[Any], before: Any, step: Step) -> bool:
    return any(outcome.state == step.state for outcome in _outcomes(world, before, step.action))


def _as_intended(world: World[Any], before: Any, action: int) -> Step:
    """Return the step by which an action has its likeliest outcome."""
    return Step(action, max(_outcomes(world, before, action), key=lambda step: step.probability).state)


def _names(wrappers: Sequence[Any]) -> str:
    return " or ".join(dict.fromkeys(type(wrapper).__name__ for wrapper in wrappers))
