"""A command for a job: its flags are the job's settings, and its help groups them."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..settings import flag_of
from ..settings.catalogue import GROUPS, SPELLINGS
from ..settings.jobs import INSTRUMENT_HELP, Taken, settings_of

_FORCE_HELP = "Replace an output even if it is read-only, or data that this did not write."


def _option(name: str, taken: Taken) -> click.Option:
    """Its value is None if the flag is not there, which leaves the setting to the instrument file."""
    flag, kind = flag_of(name), taken.setting.kind
    flags = [flag, *(flag_of(other) for other, own in SPELLINGS.items() if own == name)]
    if not kind.metavar:
        switches = [f"{each}/--no-{each[2:]}" for each in flags]
        return click.Option([*switches, name], default=None, help=taken.help)

    def take(text: str) -> Any:
        try:
            return kind.take(text)[0] if kind.repeats else kind.take(text)
        except ValueError as error:
            raise click.UsageError(f"{flag} {error}") from None

    return click.Option(
        [*flags, name], type=take, multiple=kind.repeats, metavar=kind.metavar, help=taken.help
    )


class _JobCommand(click.Command):
    def __init__(self, *arguments: Any, job: Callable[..., Any], example: str, **named: Any) -> None:
        super().__init__(*arguments, **named)
        self._example, self._settings = example, settings_of(job)
        self.params.append(click.Option(["--instrument"], metavar="FILE.toml", help=INSTRUMENT_HELP))
        if "force" in inspect.signature(job).parameters:
            self.params.append(click.Option(["--force"], is_flag=True, help=_FORCE_HELP))
        self.params += [_option(name, taken) for name, taken in self._settings.items()]

    def invoke(self, ctx: click.Context) -> Any:
        for name in self._settings:
            if ctx.params[name] in (None, ()):
                del ctx.params[name]
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Example"):
            for line in inspect.cleandoc(self._example).splitlines():
                formatter.write(f"  {line}\n")
        options = [own for own in self.get_params(ctx) if isinstance(own, click.Option)]
        rows = {own.name: row for own in options if (row := own.get_help_record(ctx))}
        groups = {"Options": [row for name, row in rows.items() if name not in self._settings]}
        for title, group in GROUPS.items():
            groups[title] = [rows[name] for name in group if name in self._settings]
        for title, own in groups.items():
            if own:
                with formatter.section(title):
                    formatter.write_dl(own, col_max=24)


def job_command(job: Callable[..., Any], example: str) -> Callable[[Callable[..., None]], click.Command]:
    """The function that it decorates gets the flags that were given, to pass on to `job`."""
    return click.command(
        job.__name__, cls=_JobCommand, job=job, example=example, context_settings={"max_content_width": 110}
    )


def output_option(metavar: str, what: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option("-o", "--output", required=True, metavar=metavar, help=what)


folder_option = output_option("DIR", "The folder to write into.")


def listing_command(job: Callable[..., list[Path]], purpose: str, example: str) -> click.Command:
    """For a job that fills a folder: it prints the names of the files."""
    shown = {"progress": True} if "progress" in inspect.signature(job).parameters else {}

    def command(output: str, **settings: Any) -> None:
        for path in job(output, **shown, **settings):
            click.echo(click.format_filename(path))

    command.__doc__ = purpose
    return job_command(job, example)(folder_option(command))
