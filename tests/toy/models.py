"""The toy's settings. Only firmware 2 has the cable's length."""

from gpsconsole.model.kinds import Interval, Number
from gpsconsole.model.setting import Action, Setting
from gpsconsole.receivers.contract.model import Model, rate

CABLE = "antenna.cable.length"
MODEL = Model(
    name="toy",
    title="Toy receiver",
    settings=(
        Setting("elevation_mask", "Elevation mask", Number(0, 90, "°"), "The lowest.", 5, "Fix"),
        Setting("fix_interval", "Fix interval", Number(0.1, 5, "s", 0.1), "The pace.", 1, "Fix"),
        Setting(CABLE, "Cable", Number(0, 300, "m"), "Its length.", 5, "Fix"),
        rate("fix", 1, "the fix", kind=Interval(step=0.001)),
    ),
    actions=(Action("restart", "Restart", "Start again."),),
    bauds=(19200,),
)
MODELS = (MODEL,)
