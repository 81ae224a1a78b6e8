"""The user's files: history, profiles, preferences, recordings and exports."""
