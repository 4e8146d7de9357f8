"""The `upramp` program: finds the command, and turns a user's mistake into one line."""

import atexit
import gc
import logging
import pkgutil
import signal
import sys
from importlib import import_module
from typing import NoReturn

import click

from upramp_model import UprampError

from . import commands


class _Commands(click.Group):
    """Imports a command only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = pkgutil.iter_modules(commands.__path__)
        return [module.name for module in modules if not module.name.startswith("_")]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        # The libraries make a great many objects as they load, and none of them is garbage.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return import_module(f"{commands.__name__}.{cmd_name}").command
        finally:
            if collecting:
                gc.enable()


_EPILOG = """\b
Example:
  upramp simulate -o cube.fits
  upramp run cube.fits -o slopes.fits --picture slopes.png

`upramp COMMAND --help` explains one. Each takes its settings as flags, or from --instrument FILE.toml.
"""


@click.group(cls=_Commands, epilog=_EPILOG, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="upramp")
def cli() -> None:
    """Fit infrared detector ramps and flag cosmic rays with an FPGA core."""


class _Notices(logging.Handler):
    """Holds notices back until the command has worked, so that a refusal stays one line."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append(f"upramp: notice: {record.getMessage()}")

    def show(self) -> None:
        for line in self.lines:
            click.echo(line, err=True)


def _fail(message: str, status: int = 1) -> NoReturn:
    click.echo(f"upramp: error: {' '.join(message.split())}", err=True)
    sys.exit(status)


def main(arguments: list[str] | None = None) -> None:
    # Spares the interpreter a last search for garbage through all that the libraries hold.
    atexit.register(gc.freeze)
    notices = _Notices()
    logger = logging.getLogger("upramp")
    logger.addHandler(notices)
    # A polite kill unwinds as Ctrl-C does, which removes half-written files.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status = cli.main(arguments, prog_name="upramp", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except click.ClickException as error:
        if error.exit_code == commands.INCOMPLETE:
            notices.show()
        _fail(error.format_message(), error.exit_code)
    except click.Abort:
        _fail("interrupted", 128 + signal.SIGINT)
    except UprampError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError:
        _fail("out of memory")
    finally:
        signal.signal(signal.SIGTERM, previous)
        logger.removeHandler(notices)
    notices.show()
    if status:
        sys.exit(status)
