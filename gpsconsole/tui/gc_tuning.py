"""Keeping the console's memory flat, and the garbage collector's pauses short."""

import gc

from textual._styles_cache import StylesCache

COLLECT_EVERY_S = 120
_NEVER = 10**9


def tune() -> None:
    """Call once, after the imports."""
    gc.freeze()  # what they made need not be searched again and again
    # Drawing leaves cycles behind. Small batches go unnoticed; a whole search is left to `collect`.
    gc.set_threshold(10_000, 1, _NEVER)


def collect() -> None:
    # A cache on this method keeps every closed dialog's rendered lines, up to 1024 widgets'.
    if clear := getattr(getattr(StylesCache, "get_inner_outer", None), "cache_clear", None):
        clear()
    gc.collect()
