"""Coverage-guided fuzzing of our own parsers: `python -m tests.fuzz [TARGET] [SECONDS]`."""
