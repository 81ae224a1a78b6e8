"""The entry point of the `gpsconsole` program."""

import gc


def main() -> None:
    # Modules live as long as the process, so searching them for garbage would only slow it down.
    gc.disable()
    from gpsconsole.cli.main import main as run_command

    gc.freeze()
    gc.enable()
    run_command()
