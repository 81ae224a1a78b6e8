"""The check-up: trying each harmless setting on a real unit, and putting it back."""
