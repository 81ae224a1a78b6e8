"""Turning whatever ends a command into a message and an exit code."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import click

from gpsconsole.cli.terminal import complain, flush_output, output_state, show_json
from gpsconsole.host.files import write_advice
from gpsconsole.model.errors import GpsConsoleError

_INTERRUPTED = 130


@contextmanager
def reporting_failures() -> Iterator[None]:
    try:
        try:
            yield
        except SystemExit as ending:
            if ending.code:
                raise
        flush_output()
    except click.ClickException as error:
        _show_as_json(error.format_message(), error.exit_code)
        raise
    except GpsConsoleError as error:
        _fail(str(error), error.exit_code)
    except KeyboardInterrupt:
        _fail("Interrupted.", _INTERRUPTED)
    except BrokenPipeError:
        flush_output()  # the reader of a help page has left
        raise click.exceptions.Exit(0) from None
    except OSError as error:
        subject = f"Cannot use {error.filename}" if error.filename else "A system call failed"
        _fail(f"{subject}: {error.strerror or error}.", 1)
    finally:
        flush_output()
        # A reader that has left wanted no more. Any other failure has lost output.
        lost = output_state().error
        lost = None if isinstance(lost, BrokenPipeError) else lost
        if lost:
            complain(f"Cannot write the output: {write_advice(lost)}")
    if lost:
        raise click.exceptions.Exit(1)


def _fail(text: str, exit_code: int) -> NoReturn:
    complain(text)
    _show_as_json(text, exit_code)
    raise click.exceptions.Exit(exit_code)


def _show_as_json(text: str, exit_code: int) -> None:
    if output_state().owes_json:
        show_json({"error": text, "exit_code": exit_code})
