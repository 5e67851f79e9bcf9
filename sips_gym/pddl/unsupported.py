"""The parts of PDDL and its extensions that are refused by name."""

from sips_gym.pddl.document import SourceLine

_FEATURES = {
    "durative actions": ":durative-action :duration",
    "processes and events": ":process :event",
    "trajectory constraints": ":constraints always sometime within at-most-once sometime-after",
    "preferences": "preference is-violated",
    "PDDL 1.2 axioms (use :derived)": ":axiom",
    "PDDL 1.2 extensions": ":extends :timeless :safety :situation :expansion :domain-variables",
    "hierarchical tasks": ":task :method :htn",
    "multi-agent domains": ":agent :private",
    "non-deterministic effects (use probabilistic)": "oneof",
    "sensing and unknown facts": ":observe :sensor unknown",
}
_FEATURE_OF = {word: feature for feature, words in _FEATURES.items() for word in words.split()}


def refuse_unsupported(line: SourceLine, word: str) -> None:
    """Raise if a word, which the domain does not declare, belongs to an unsupported feature."""
    if word in _FEATURE_OF:
        raise line.error(f"{_FEATURE_OF[word]} are not supported: found {word!r}", word)
