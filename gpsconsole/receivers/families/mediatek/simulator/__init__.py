"""A simulated MediaTek MT3329, MT3333 or MT3339, which speaks `$PMTK`."""

from gpsconsole.receivers.families.mediatek.simulator.receiver import MediaTek
from gpsconsole.receivers.families.mediatek.simulator.switches import MediaTekSwitches

SIMULATORS = {"mediatek": (MediaTek, MediaTekSwitches)}
