"""A simulated CASIC receiver: an AT6558D with firmware URANUS5, or an ATGM332D-F8N with URANUS6."""

from gpsconsole.receivers.families.casic.simulator.receiver import Casic
from gpsconsole.receivers.families.casic.simulator.switches import CasicSwitches

SIMULATORS = {"casic": (Casic, CasicSwitches)}
