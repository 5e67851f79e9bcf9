"""Users' own agents, which see only observations: functions, objects with `predict`, and trained models.

`forms.py` recognises them. `as_policy` gives a `Policy`, which chooses actions, and `as_reader` gives a
`Reader`, which says how probable an action is under each goal.
"""
