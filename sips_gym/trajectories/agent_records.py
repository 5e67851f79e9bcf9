"""Turns a trajectory file's record of its agent into a name and flat settings, as a table needs them."""

import json
from collections.abc import Mapping
from typing import Any

TRAINING_STEPS = "training_steps"
"""The entry that says how long a Stable-Baselines3 model was trained. Older files lack it."""

_NOT_SETTINGS = ("type", "policy", "is_told", "tags")


def agent_settings(record: Mapping[str, Any]) -> dict[str, str | float]:
    """Return the agent's name, as "agent", and each setting that has a value. The user's tags come last.

    >>> agent_settings({"type": "TrainedPolicy", "policy": "bots.greedy", "wrappers": [], "tags": {"k": 3}})
    {'agent': 'greedy', 'k': 3}
    """
    policy, tags = record.get("policy"), record.get("tags")
    name = policy.rpartition(".")[2] if isinstance(policy, str) else record.get("type", "unknown")
    own = {key: value for key, value in record.items() if key not in _NOT_SETTINGS}
    settings = {"agent": name, **own, **(tags if isinstance(tags, Mapping) else {})}
    return {key: _cell(value) for key, value in settings.items() if value is not None and value != []}


def _cell(value: Any) -> str | float:
    return value if isinstance(value, str | int | float) else json.dumps(value)
