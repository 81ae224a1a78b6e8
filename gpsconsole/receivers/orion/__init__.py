"""Receivers with the Orion navigation software, which speak $PUNV."""

from gpsconsole.receivers.family import Family
from gpsconsole.receivers.orion.detect import ask, recognise
from gpsconsole.receivers.orion.driver import Orion
from gpsconsole.receivers.orion.models import MODEL

ORION = Family((MODEL,), Orion, recognise, ask, fields=f"{__name__}.fields")
