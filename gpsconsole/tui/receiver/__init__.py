"""The Receiver tab."""
