"""The values of a run's own parameters, as the one text that its results hold.

The text is such as "reach=1.4; stiffness=0.1". Whatever tells runs apart by their columns then does
so by these parameters too. Tables also have a column for each, which is made from this text.
"""

from collections.abc import Mapping

Value = bool | int | float | str | None

_WORDS: dict[str, Value] = {"true": True, "false": False, "none": None}


def as_text(values: Mapping[str, Value]) -> str:
    return "; ".join(f"{name}={spelt(values[name])}" for name in sorted(values))


def spelt(value: Value) -> str:
    """Write a value so that 2 and 2.0 are the same."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else f"{value:.12g}"


def from_text(text: str) -> dict[str, Value]:
    values = {}
    for item in filter(None, text.split("; ")):
        name, _, word = item.partition("=")
        values[name] = guessed(word)
    return values


def guessed(word: str) -> Value:
    """Return the number or the truth value that a word stands for, or else the word."""
    if word.lower() in _WORDS:
        return _WORDS[word.lower()]
    try:
        return float(word)
    except ValueError:
        return word
