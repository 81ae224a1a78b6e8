"""The former name of `row_view`, until the Traffic tab has moved to it."""

from gpsconsole.tui.row_view import Row, fitted, strip_of

__all__ = ["Row", "fitted", "strip_of"]
