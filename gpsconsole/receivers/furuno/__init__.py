"""The Furuno GN-80 and the San Jose FV-18, which speak $PFEC."""

from gpsconsole.receivers.family import Family
from gpsconsole.receivers.furuno.detect import ask, recognise
from gpsconsole.receivers.furuno.driver import Furuno
from gpsconsole.receivers.furuno.models import FV18, GN80

FURUNO = Family((GN80, FV18), Furuno, recognise, ask, fields=f"{__name__}.fields")
