"""The `ovito-structure` command."""

import os
import signal
import sys
import threading
import warnings
from typing import Any

import click
from tqdm import tqdm

import ovito_structure_plugins as package

from ..batch.shell import split_words
from ..batch.sidecar import collect_garbage_rarely
from ..files.messages import one_line
from .flags import GroupedCommand, figure_flags, long_run_flags, parameter_flags, run_flags, size_flag
from .registry import subcommands


def _as_modifiers(context: Any, parameter: Any, texts: tuple[str, ...]) -> list[Any]:
    """Makes a modifier of each text of `--after`, which is a subcommand with the flags of its parameters."""
    modifiers = []
    for text in texts:
        try:
            name, *words = split_words(text) or [""]
            if (kind := subcommands().get(name)) is None:
                raise ValueError(f"it must start with one of: {', '.join(subcommands())}.")
            parser = GroupedCommand(name, parameter_flags(kind), add_help_option=False)
            modifiers.append(kind(**parser.make_context(name, words).params))
        except (ValueError, click.UsageError) as error:
            cause = error.format_message() if isinstance(error, click.UsageError) else error
            raise click.BadParameter(f"{text!r}: {cause}") from None
    return modifiers


def _modifier_command(name: str, kind: Any) -> click.Command:
    from ..batch import study
    from ..batch.answers import answer_text
    from ..batch.outputs.choosing import outputs_of
    from ..batch.request import ComparisonRequest

    def run(files: tuple[str, ...], **options: Any) -> None:
        modifier = kind(**{parameter: options.pop(parameter) for parameter in kind.parameter_names()})
        if options["tilt"] and not options["box"]:
            raise click.UsageError("--tilt needs --box.")
        form = options.pop("print") or ("answer" if sys.stdout.isatty() else "plain")
        request = ComparisonRequest.of(files, modifier, progress=True, **options)
        study.run_study(request, lambda done: click.echo(answer_text(done) if form == "answer" else done.text()))

    groups = parameter_flags(kind)
    own_input = [click.Argument(["files"], nargs=-1, required=True), *groups.pop("Input")]
    groups |= run_flags(outputs_of(kind().prepare()), _as_modifiers)
    groups["Input"] += own_input
    summary = kind.__doc__.partition("\n")[0]
    return GroupedCommand(name, groups, callback=run, help=summary, short_help=kind.naming.title)


def _plot_command() -> click.Command:
    from .plotting import plot_files

    target = click.Option(
        ["--plot", "--output"], metavar="FILE", required=True, help="The .png, .pdf or .svg to write."
    )
    labels = click.Option(["--labels"], metavar="NAMES", help="Name the runs anew, as in hot,cold or T=0.45,0.5.")
    flags = [click.Argument(["files"], nargs=-1, required=True), target, labels, *figure_flags()]
    summary = "Draw saved tables or summaries again, without analyzing anything."
    return click.Command(
        "plot", callback=plot_files, params=[*flags, size_flag("The pixels of the plot.")], help=summary
    )


def _run_folder(folder: str, **options: Any) -> None:
    click.echo(package.run_tcc_folder(folder, progress=True, **options).expandtabs(20), nl=False)


def _check(arrays_only: bool) -> None:
    from .self_check import run_checks

    if not run_checks(click.echo, arrays_only):
        sys.exit(1)


class _Commands(click.Group):
    """Builds a subcommand only when it is asked for, since `tcc-ini` has no need of OVITO."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*subcommands(), "plot", "tcc-ini", "check"]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name == "tcc-ini":
            parameters = [click.Argument(["folder"]), *long_run_flags()]
            return click.Command(
                cmd_name, callback=_run_folder, params=parameters, help="Run a folder of the original TCC program."
            )
        if cmd_name == "plot":
            return _plot_command()
        if cmd_name == "check":
            flag = click.Option(["--arrays-only"], is_flag=True, help="Leave out the checks that need OVITO.")
            return click.Command(
                cmd_name, callback=_check, params=[flag], help="Test this installation, for a bug report."
            )
        return _modifier_command(cmd_name, kind) if (kind := subcommands().get(cmd_name)) else None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.version_option(package.__version__)
def commands() -> None:
    """Find the local structure of liquids, glasses, gels and crystals, over whole trajectories."""


def main() -> None:
    _prepare_streams()
    collect_garbage_rarely()
    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which Python 3.14 reports as leaked after Ctrl-C
    warnings.showwarning = lambda message, *where, **more: tqdm.write(f"Note: {one_line(message)}", file=sys.stderr)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system's time limit cleans up like Ctrl-C
    try:
        # On Windows, click would expand quoted patterns, in no useful order, and those of outputs too.
        commands(prog_name="ovito-structure", standalone_mode=False, windows_expand_args=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        click.echo("Interrupted.", err=True)
        sys.stderr.flush()
        os._exit(130)  # the outputs are in order by now, and a compiler thread may take long to end
    except (ValueError, RuntimeError, OSError, ImportError, MemoryError) as error:
        _fail(str(error) or type(error).__name__, 1)


def _prepare_streams() -> None:
    """Makes printing safe: a program without a console has no streams, and a Windows code page lacks some letters."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))
        elif hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")


def _fail(message: str, status: int) -> None:
    click.echo(f"Error: {one_line(message)}", err=True)
    sys.exit(status)
