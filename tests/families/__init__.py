"""What the shared driver tests and the campaign need to know of each model.

Each module here has `SUBJECTS`, and is found without being named anywhere.
"""

import pkgutil
from collections.abc import Callable
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module

from gpsconsole.model.errors import InputError
from gpsconsole.receivers import registry
from gpsconsole.receivers.registry import Family, models


@dataclass(frozen=True, kw_only=True)
class Subject:
    model: str
    one_change: dict
    """One numeric setting that is read back, with a value that it does not have at first."""
    variants: tuple[dict, ...] = ({},)
    """Switches for each firmware, port or mode. Together they must offer every setting."""
    switches_for: Callable[[str], dict] = lambda key: {}
    """Switches with which this setting has its effect, on a line with room for it."""
    talking: dict = field(default_factory=dict)
    """Switches with which it has output, if it has none from the factory."""
    needs: Callable[[str, object], dict] = lambda key, value: {}
    """Other settings that must be given together with this value."""
    offered: Callable[[dict, set], set] = lambda variant, keys: keys
    """The keys to offer, from those that a variant has, where a unit cannot tell them all."""
    ends: dict = field(default_factory=dict)
    """Values to try instead, for settings whose range cannot be used from end to end."""
    least_settings: int = 15
    """How many settings every variant can report."""
    arguments: dict = field(default_factory=dict)
    """For actions that cannot run without."""
    evident_when_deaf: frozenset = frozenset()
    """Actions that rightly succeed on a receiver that talks but hears nothing."""
    left_alone: frozenset = frozenset()
    """Switches that the campaign must not turn, as they take the receiver out of any plan."""
    strange_starts: tuple[dict, ...] = ({},)
    """Switches that start it with values that gpsconsole would not have set."""
    true_value: Callable[[str, object], object] = lambda key, value: value
    """Turns a value of the simulator's `settings` into one that could be typed."""
    stored: Callable[[object], object] = lambda simulator: None
    """All that a simulator runs with, in its exact form, where its settings do not show that."""
    maker_keys: dict = field(default_factory=dict)
    """Some keys under the maker's names: values to try, and the plain keys that they move."""
    maker_truth: Callable[[object, bool], dict] = lambda simulator, saved: {}
    """The true values of those, running or saved."""
    saves_unasked: frozenset = frozenset()
    """The settings whose change makes the receiver save, as the plan warns."""
    family: Family | None = None
    """Only for a family that is not in the registry."""

    def available(self):
        return registered(self.family) if self.family else nullcontext()

    @property
    def declared(self):
        with self.available():
            return models()[self.model]

    def truth(self, rig, model):
        return self.as_settings(model, rig.truth | self.maker_truth(rig.simulator, False))

    def moved_by(self, model, keys):
        """These keys, and the others that show the same values."""
        moved = {*keys, *(plain for key in keys for plain in self.maker_keys.get(key, ((), ()))[1])}
        moved |= {model.plain_key(key) for key in moved}
        moved |= {f"{model.port}.{key}" for key in moved}
        if "fix_interval" in moved and model.port:  # a rate is a count of fixes
            moved |= {key for key in keys_of(model) if "rate." in key}
        return moved | {key for key, (_, plain) in self.maker_keys.items() if moved & {*plain}}

    def as_settings(self, model, truth):
        """A simulator's true state in the form that results have."""
        keys = [*keys_of(model), *self.maker_keys]
        values = {key: self.true_value(key, truth[key]) for key in keys if key in truth}
        for key, value in values.items():
            with suppress(InputError):
                values[key] = model.by_key[key].parse(value)
        return values


def keys_of(model):
    """The plain keys and those of each port."""
    return [*model.by_key, *(each.key for port in model.port_settings.values() for each in port)]


@cache
def subjects():
    """By the model's name."""
    modules = (import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__))
    return {subject.model: subject for module in modules for subject in module.SUBJECTS}


@contextmanager
def registered(family):
    """Add a family that is not part of the product, for a while."""
    registry._families.append(family)
    try:
        yield
    finally:
        registry._families.remove(family)
