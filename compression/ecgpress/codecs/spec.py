"""Codec specs: `id[:key=value,...]`, such as `aztec:threshold_uv=50` or `wavelet:prdn=5`."""

from dataclasses import dataclass
from typing import cast

from ecgpress.codecs.base import Codec, Settings, Value
from ecgpress.codecs.registry import get_codec
from ecgpress.codecs.targets import TARGETS, Target
from ecgpress.errors import SpecError

__all__ = ["TARGETS", "Spec", "Target", "parse_spec"]

MAX_SPEC_LENGTH = 200


@dataclass(frozen=True)
class Spec:
    codec: Codec
    #: The settings that the spec names; `resolved` has the defaults too.
    settings: Settings
    target: Target | None = None

    def __str__(self) -> str:
        """The same text for the same request, however it was spelled or ordered."""
        names = [setting.name for setting in self.codec.settings if setting.name in self.settings]
        pairs = [(name, self.settings[name]) for name in names]
        if self.target:
            pairs.insert(0, (self.target.name, self.target.value))
        options = ",".join(f"{name}={format_value(value)}" for name, value in pairs)
        return f"{self.codec.id}:{options}" if options else self.codec.id

    @property
    def resolved(self) -> dict[str, Value]:
        return self.codec.resolve(self.settings)


def parse_spec(text: str | Spec) -> Spec:
    if isinstance(text, Spec):
        return text
    if len(text) > MAX_SPEC_LENGTH:
        raise SpecError(f"A codec spec has at most {MAX_SPEC_LENGTH} characters.")
    name, _, options = text.partition(":")
    codec = get_codec(name.strip().lower())
    values = _parse_options(codec, options)
    targets = [Target(key, cast(float, values.pop(key))) for key in TARGETS if key in values]
    if len(targets) > 1:
        raise SpecError(f"Give one target, not both {targets[0].name} and {targets[1].name}.")
    if targets and codec.knob in values:
        raise SpecError(f"Give {codec.knob} or the target {targets[0].name}, not both.")
    return Spec(codec, values, targets[0] if targets else None)


def format_value(value: Value) -> str:
    return str(value).lower().removesuffix(".0")


def _parse_options(codec: Codec, options: str) -> dict[str, Value]:
    known = {setting.name: setting for setting in codec.settings}
    if codec.knob:
        known |= TARGETS
    values: dict[str, Value] = {}
    for option in filter(None, map(str.strip, options.split(","))):
        key, equals, value = option.partition("=")
        key = key.strip().lower()
        if not equals:
            hint = ", with a point for decimals" if key.isdecimal() else ""
            raise SpecError(f"Write each setting as key=value{hint}; {option!r} is not one.")
        if key in TARGETS and key not in known:
            why = "is lossless" if codec.lossless else "has no knob to turn"
            raise SpecError(f"{codec.id} {why}, so it takes no target such as {key}.")
        if key not in known:
            raise SpecError(
                f"{codec.id} has no setting {key!r}; it takes {', '.join(known) or 'none'}."
            )
        if key in values:
            raise SpecError(f"{key} is given twice.")
        values[key] = known[key].parse(value)
    return values
