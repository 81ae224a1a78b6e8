"""Phrases that several parts of the console share."""


def counted(count: int, noun: str) -> str:
    """For example "1 edit" or "3 edits"."""
    return f"{count} {noun}" if count == 1 else f"{count:,} {noun}s"


def lost_in_words(count: int) -> str:
    were = "was" if count == 1 else "were"
    return f"{counted(count, 'setting')} {were} lost (a restart, or another unit)."
