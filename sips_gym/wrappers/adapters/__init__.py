"""Adapters: each turns one family of envs into a World, and its steps into evidence."""

from sips_gym.inference.evidence import Change, Gap, Reading, Step
from sips_gym.wrappers.adapters.base import Adapter, Event
from sips_gym.wrappers.adapters.registry import register_adapter

__all__ = ["Adapter", "Change", "Event", "Gap", "Reading", "Step", "register_adapter"]
