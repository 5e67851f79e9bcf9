"""The built-in maps of Doors, Keys & Gems, in the format that `gem_map` describes."""

LAYOUTS = {
    # Red and yellow take one key each, and blue takes both.
    "crossroads": """
        r . # . . . # . y
        . . D . # . D . .
        # # # . # . # # #
        k . . . . . . . .
        . # # # . # # # .
        . . . # @ # k . .
        # # . . . . . # #
        # # D # # # # # #
        # # . . . D . . b
    """,
    # Blue takes both keys. An agent that sets off with only the nearer one looks bound for red, until it
    # turns back for the other.
    "backtrack": """
        r . . . # . . . b
        # # # . # D # # #
        # # # . . . # # #
        # # # # D # # # #
        y . . # . # . . .
        # # . # k # . # .
        . . . # . # k # .
        . # . . @ . . . .
    """,
    # Blue takes the two keys in the side room. Spending the first key on the way to blue loses it for good.
    "dead-end": """
        k . k # r # . . b
        . . . # . # D # #
        # D # # . . . # #
        # . # # # D # # #
        # . . . . . . . .
        # # # . # # # # .
        y . # k # . . . .
        . # # . # . # # .
        . . . @ . . . . .
    """,
    # The key saves a long walk to red or yellow, and is the only way to blue.
    "shortcut": """
        . . . . # r # . . .
        . # # . # . # . # .
        . # y . # . . . # .
        . # D # # # D # # .
        . # . . . . . . # .
        . # . . @ . k . # .
        . # # . # # D # # .
        . # # . # b . . # .
        . # # . # # # # # .
        . . . . . . . . . .
    """,
    # No doors: only the agent's heading tells the gems apart.
    "hall": """
        r . . . . . . y
        . . . . . . . .
        . . # # . # . .
        . . # . . # . .
        . . # . # # . .
        . . . . . . . .
        . # . . . . # .
        @ . . . . . . b
    """,
}
