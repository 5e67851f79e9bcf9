"""Two envs of the kind that people write themselves, which sips-gym knows only by copying them."""

import heapq
import itertools

import gymnasium as gym
import numpy as np

MOVES = ((1, 0), (0, 1), (-1, 0), (0, -1))


def manhattan(one, other) -> int:
    """Return the Manhattan distance."""
    return abs(one[0] - other[0]) + abs(one[1] - other[1])


class GridWorld(gym.Env):
    """The task of Gymnasium's tutorial on making an env: walk to a target. Both are placed at each reset.

    Args:
        size: The length of a side.
        targets: The squares that the target is drawn from. By default it can be anywhere.
    """

    def __init__(self, size: int, targets=None) -> None:
        square = gym.spaces.Box(0, size - 1, (2,), int)
        self.observation_space = gym.spaces.Dict(agent=square, target=square)
        self.action_space = gym.spaces.Discrete(len(MOVES))
        self.size, self.targets = size, targets
        self.directions = {action: np.array(move) for action, move in enumerate(MOVES)}

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.agent = self.target = self._anywhere()
        while np.array_equal(self.agent, self.target):
            self.target = self._anywhere() if self.targets is None else self.np_random.choice(self.targets)
            self.agent = self._anywhere()
        return {"agent": self.agent, "target": self.target}, {}

    def step(self, action):
        self.agent = np.clip(self.agent + self.directions[action], 0, self.size - 1)
        has_arrived = np.array_equal(self.agent, self.target)
        return {"agent": self.agent, "target": self.target}, float(has_arrived), has_arrived, False, {}

    def good_action(self, rng: np.random.Generator) -> int:
        """Return any step toward the target."""
        distances = np.array([manhattan(self.agent + move, self.target) for move in MOVES])
        return int(rng.choice(np.flatnonzero(distances == distances.min())))

    def _anywhere(self):
        return self.np_random.integers(self.size, size=2)


class Sokoban(gym.Env):
    """Push any box onto the right one of four marks. Walls, boxes and the player are placed at each reset.

    The observation is the room: 1 for a wall, 2 for a box and 3 for the player.
    """

    def __init__(self, size: int, boxes: int, walls: int) -> None:
        self.observation_space = gym.spaces.Box(0, 3, (size, size), np.int8)
        self.action_space = gym.spaces.Discrete(len(MOVES))
        self.size, self.counts = size, (boxes, walls)
        self.marks = tuple(itertools.product((1, size - 2), repeat=2))

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.mark = self.marks[self.np_random.integers(len(self.marks))]
        boxes, walls = self.counts
        inner = [
            square
            for square in itertools.product(range(1, self.size - 1), repeat=2)
            if square not in self.marks
        ]
        while True:
            self.player, *others = (inner[index] for index in self.np_random.permutation(len(inner)))
            self.boxes, self.walls = frozenset(others[:boxes]), frozenset(others[boxes : boxes + walls])
            if all(self.plan(mark) for mark in self.marks):
                return self._room(), {}

    def step(self, action):
        self.player, self.boxes = self._after(self.player, self.boxes, action)
        is_solved = self.mark in self.boxes
        return self._room(), float(is_solved), is_solved, False, {}

    def good_action(self, rng: np.random.Generator) -> int | None:
        """Return the first step of a shortest plan, or None if there is none."""
        return next(iter(self.plan(self.mark)), None)

    def plan(self, mark, most_states: int = 5000) -> tuple[int, ...]:
        """Return a shortest plan by A*, or none if it finds none soon."""
        queue, seen = [(0, (), self.player, self.boxes)], set()
        while queue and len(seen) < most_states:
            _, actions, player, boxes = heapq.heappop(queue)
            if mark in boxes:
                return actions
            for action in range(len(MOVES)) if (player, boxes) not in seen else ():
                there, pushed = self._after(player, boxes, action)
                left = min(manhattan(there, box) - 1 + manhattan(box, mark) for box in pushed)
                heapq.heappush(queue, (len(actions) + 1 + left, (*actions, action), there, pushed))
            seen.add((player, boxes))
        return ()

    def _after(self, player, boxes, action):
        (x, y), (dx, dy) = player, MOVES[action]
        ahead, beyond = (x + dx, y + dy), (x + 2 * dx, y + 2 * dy)
        if ahead not in boxes:
            return ahead if self._is_floor(ahead) else player, boxes
        if beyond in boxes or not self._is_floor(beyond):
            return player, boxes
        return ahead, boxes - {ahead} | {beyond}

    def _is_floor(self, square) -> bool:
        return min(square) >= 0 and max(square) < self.size and square not in self.walls

    def _room(self):
        room = np.zeros((self.size, self.size), np.int8)
        for code, squares in enumerate([self.walls, self.boxes, [self.player]], 1):
            for square in squares:
                room[square] = code
        return room
