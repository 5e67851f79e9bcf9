"""How large an input may be before it is refused."""

from dataclasses import dataclass, fields

from sips_gym.errors import check_integer
from sips_gym.text import MAX_BYTES


@dataclass(frozen=True)
class Limits:
    """Bounds that refuse a huge input before it exhausts time or memory.

    Attributes:
        file_bytes: The size of one file, or of one member of an archive once decompressed. An archive may
            hold five times this, in 1,000 members.
        nesting: The depth of parentheses, and of types.
        ground_actions: The actions after grounding. It also bounds, in proportion, the grounder's other work.
    """

    file_bytes: int = MAX_BYTES
    nesting: int = 100
    ground_actions: int = 2_000_000

    def __post_init__(self) -> None:
        for field in fields(self):
            check_integer(field.name, getattr(self, field.name), 1)


DEFAULT_LIMITS = Limits()
