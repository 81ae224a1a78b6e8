"""Zodiac binary messages, without I/O."""
