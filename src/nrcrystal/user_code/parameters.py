"""The values of a run's own parameters, as the one text that its results hold.

The text is such as "reach=1.4; stiffness=0.1". Whatever tells runs apart by their columns then does
so by these parameters too. Tables also have a column for each, which is made from this text.
A word that looks like another kind of value stands in quotes, as in "tag='007'".
"""

from collections.abc import Mapping

Value = bool | int | float | str | None

_WORDS: dict[str, Value] = {"true": True, "false": False, "none": None}


def as_text(values: Mapping[str, Value]) -> str:
    return "; ".join(f"{name}={_written(values[name])}" for name in sorted(values))


def _written(value: Value) -> str:
    if isinstance(value, str) and _read(value) != value:
        return f"'{value}'"
    return spelt(value)


def _read(word: str) -> Value:
    is_quoted = len(word) > 1 and word.startswith("'") and word.endswith("'")
    return word[1:-1] if is_quoted else guessed(word)


def spelt(value: Value) -> str:
    """Write a value so that 2 and 2.0 are the same."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else f"{value:.12g}"


def from_text(text: str) -> dict[str, Value]:
    values = {}
    for item in filter(None, text.split("; ")):
        name, _, word = item.partition("=")
        values[name] = _read(word)
    return values


def with_integers(values: Mapping[str, Value]) -> dict[str, Value]:
    """Make each whole number an integer, so that a function can count with it."""
    result = dict(values)
    for name, value in values.items():
        if isinstance(value, float) and spelt(value).removeprefix("-").isdigit():
            result[name] = int(value)
    return result


def guessed(word: str) -> Value:
    """Return the number or the truth value that a word stands for, or else the word."""
    if word.lower() in _WORDS:
        return _WORDS[word.lower()]
    try:
        return float(word)
    except ValueError:
        return word
