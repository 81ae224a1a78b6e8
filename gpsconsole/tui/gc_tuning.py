"""Keeping the console's memory flat, and the garbage collector's pauses short."""

import gc
from contextlib import suppress

COLLECT_EVERY_S = 120
_NEVER = 10**9


def tune() -> None:
    """Switch off automatic full collections. Call it once, after the imports."""
    gc.freeze()  # objects made by the imports live for ever, so they need not be searched
    # Drawing leaves cycles behind. Small collections free most; `collect` frees the rest.
    gc.set_threshold(10_000, 1, _NEVER)


def collect() -> None:
    """Run a full collection, after emptying a Textual cache that keeps closed dialogs alive."""
    with suppress(ImportError, AttributeError):  # the names are private, so they may go
        from textual._styles_cache import StylesCache

        StylesCache.get_inner_outer.cache_clear()
    gc.collect()
