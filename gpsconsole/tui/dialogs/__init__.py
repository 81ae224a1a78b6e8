"""The dialogs of the workflows."""
