"""Where the user's own files are kept. Asking creates nothing."""

import os
from pathlib import Path


def config_folder() -> Path:
    """Preferences and the user's themes."""
    import platformdirs

    return _chosen("config") or platformdirs.user_config_path("gpsconsole", appauthor=False)


def state_folder() -> Path:
    """The history of changes."""
    import platformdirs

    return _chosen("state") or platformdirs.user_state_path("gpsconsole", appauthor=False)


def _chosen(name: str) -> Path | None:
    home = os.environ.get("GPSCONSOLE_HOME")
    return Path(home) / name if home else None
