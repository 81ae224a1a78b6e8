"""Moving almanacs between receivers and files."""
