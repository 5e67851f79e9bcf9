"""Adapters: each turns one family of envs into a World, and its steps into events."""

from sips_gym.wrappers.adapters.base import Adapter, Event
from sips_gym.wrappers.adapters.table import register_adapter

__all__ = ["Adapter", "Event", "register_adapter"]
