"""The words of the trade that a report's body may need, each with what it means to a manager."""

import re

# By the word as it is listed: the pattern that finds it in a text, and its meaning.
_WORDS = {
    "Set point": (r"set.point", "the value at which a controller holds a temperature, a flow or a quality."),
    "Loop": (r"\bloops?\b", "a simple controller that moves one valve to hold one value."),
    "Retuning": (r"retun", "new settings for the loops that are there already. Nothing is bought."),
    "Feedforward": (r"feedforward", "moving a valve as soon as an upset is measured, before it does harm."),
    "MPC": (r"\bMPC\b", "model predictive control: software that moves many valves together, and looks ahead."),
    "Economic and tracking MPC": (
        r"(economic|tracking) MPC",
        "the first steers by the profit itself, and the second holds fixed targets.",
    ),
    "Spread": (r"\bspreads?\b", "how much a value swings about its average."),
    "Back-off": (r"back-off", "the distance that an average keeps from a limit, so that the swings seldom cross it."),
    "On a stop": (r"on (a|its|the \w+) stop", "a valve that is fully open or shut, and can do no more."),
    "Step test": (r"(step|open-loop) test", "deliberate moves, made to learn how the plant responds."),
    "Service factor": (r"service factor", "the share of the running time for which the controller was on."),
    "Estimator": (r"estimator", "the rule by which the controller learns from measurements."),
}


def explanations(text: str) -> list[str]:
    """Of the words that this text uses."""
    used = (word for word, (pattern, _) in _WORDS.items() if re.search(pattern, text, re.IGNORECASE))
    return [f"{word}: {_WORDS[word][1]}" for word in used]
