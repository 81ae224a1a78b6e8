"""Random receivers and random plans."""

from dataclasses import fields

from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model.kinds import Choice, Interval, Number, Prns, Several, TimeZone, zone_text
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL, seconds_between
from gpsconsole.receivers.simulators import switches_of
from gpsconsole.simulator.switches import Switches

FAULTS = ("late", "lose", "corrupt", "duplicate", "stale", "noise", "delay")
_COMMON = {each.name for each in fields(Switches)}


def switches_for(subject, chance):
    """Every unknown of the model may be in either position."""
    switches = {"seed": chance.randrange(10**6)}
    if chance.random() < 0.15:
        switches["start"] = chance.choice(("hot", "warm", "cold"))
    for each in fields(switches_of(subject.model)):
        if each.name not in _COMMON | subject.left_alone and chance.random() < 0.2:
            if isinstance(each.default, bool):
                switches[each.name] = not each.default
            elif each.metadata["choices"]:
                switches[each.name] = chance.choice(each.metadata["choices"])
    return switches | chance.choice(subject.variants) | chance.choice(subject.strange_starts)


def faults_for(keys, chance):
    """A quarter of the lines are sound, so that faults do not excuse everything."""
    faults = {}
    if chance.random() < 0.25:
        return faults
    for fault in FAULTS:
        if chance.random() < 0.5:
            most = {"noise": 0.1, "delay": 2.0}.get(fault, 0.5)
            faults[fault] = round(chance.uniform(0, most), 2)
    for fault in ("ignore", "clamp"):
        if chance.random() < 0.6:
            faults[fault] = frozenset(chance.sample(keys, len(keys) // 4))
    return faults


def some_keys(model, chance):
    return chance.sample(list(model.by_key), min(chance.choice((1, 1, 2, 3, 6)), len(model.by_key)))


def further_plan(subject, model, truth, chance):
    """Keys of any port, and the maker's own."""
    of_ports = [key for key in truth if key.partition(".")[0] in model.port_settings]
    makers = [key for key in subject.maker_keys if key in truth]
    keys = chance.sample(of_ports, chance.randint(0, 3)) + chance.sample(
        makers, min(chance.randint(0, 2), len(makers))
    )
    return {
        key: chance.choice(subject.maker_keys[key][0])
        if key in makers
        else _value(model.by_key[key], truth, chance)
        for key in keys
    }


def plan_for(model, truth, earlier, chance):
    """Going back to a value just left is what a stale reply can most easily make look proved."""
    keys = some_keys(model, chance)
    if earlier and chance.random() < 0.5:
        keys = [key for key in earlier if model.is_plain(key)] or keys
    typed = {}
    for key in sorted(keys, key=lambda key: key != FIX_INTERVAL):
        known = [value for value in (truth.get(key), *[earlier.get(key)] * 3) if value is not None]
        if known and chance.random() < 0.4:
            typed[key] = chance.choice(known)
        else:
            typed[key] = _value(model.by_key[key], {**truth, **typed}, chance)
    return typed


def slow_rates(model, truth, chance):
    """A few messages, each slower than an ordinary read waits for."""
    rates = [s for s in model.settings if isinstance(s.kind, Interval) and truth.get(s.key)]
    chosen = chance.sample(rates, min(len(rates), 2))
    return {each.key: min(chance.choice((15, 30, 60)), each.kind.high) for each in chosen}


def _value(setting, values, chance):
    kind = setting.kind
    if setting.key == FIX_INTERVAL and isinstance(kind, Number):
        return min(max(chance.choice((0.2, 0.5, 1, 1, 2, 5)), kind.low), kind.high)
    if isinstance(kind, Interval):
        every_nth = chance.choice((0, 0, 0, 1, 1, 1, 2, 2, 3, 5, 10, 30))
        return min(seconds_between(every_nth, values.get(FIX_INTERVAL) or 1), kind.high)
    if isinstance(kind, Number):
        number = chance.uniform(kind.low, min(kind.high, kind.low + 30))
        return round(number) if kind.high - kind.low > 10 else kind.snap(number)
    if isinstance(kind, Choice | DatumChoice):
        return chance.choice(list(kind.options))
    if isinstance(kind, Several):
        return chance.sample(kind.names, chance.randint(1, len(kind.names)))
    if isinstance(kind, Prns):
        return chance.sample(range(1, 33), chance.randrange(4))
    if isinstance(kind, TimeZone):
        return zone_text(chance.randrange(-44, 48) * 15)
    return chance.choice(kind.ends)
