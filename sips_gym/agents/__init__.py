"""Generative models of agents: how a goal turns into actions."""
