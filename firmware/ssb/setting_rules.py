"""The kinds of setting, and how a value of each is checked. The settings are in `settings`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Rule:
    """A setting is a switch, unless it has `choices` or `limits`."""

    def __init__(
        self,
        default: object,
        meaning: str,
        choices: "tuple[str, ...]" = (),
        limits: "tuple[int, int] | None" = None,
    ) -> None:
        self.default = default
        self.meaning = meaning
        self.choices = choices
        self.limits = limits

    def check(self, name: str, value: object) -> None:
        """Raises ValueError, saying what is allowed."""
        if value is None and self.default is None:
            return
        if self.choices:
            if value not in self.choices:
                raise ValueError("%s must be one of %s, not %r" % (name, ", ".join(self.choices), value))
        elif self.limits:
            low, high = self.limits
            if type(value) is not int or not low <= value <= high:
                raise ValueError("%s must be a whole number from %d to %d, not %r" % (name, low, high, value))
        elif type(value) is not bool:
            raise ValueError("%s must be true or false, not %r" % (name, value))


# Each of these returns a rule, which `rules_of` replaces by its default. So the types are the defaults'.


def number(default: int, low: int, high: int, meaning: str) -> int:
    return Rule(default, meaning, limits=(low, high))  # type: ignore[return-value]


def optional_number(low: int, high: int, meaning: str) -> "int | None":
    """None, which is `null` in the file, unless it is set."""
    return Rule(None, meaning, limits=(low, high))  # type: ignore[return-value]


def choice(default: str, choices: "tuple[str, ...]", meaning: str) -> str:
    return Rule(default, meaning, choices)  # type: ignore[return-value]


def switch(default: bool, meaning: str) -> bool:
    return Rule(default, meaning)  # type: ignore[return-value]


def rules_of(table: "Any") -> "dict[str, Rule]":
    """Takes the rules out of a class, and leaves each one's default in its place."""
    rules = {name: rule for name, rule in table.__dict__.items() if isinstance(rule, Rule)}
    for name, rule in rules.items():
        setattr(table, name, rule.default)
    return rules
