"""The `ovito-structure` command."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import click
from tqdm import tqdm

import ovito_structure_plugins as package

from .batch.sidecar import collect_garbage_rarely
from .files.messages import one_line
from .files.reading.source import as_slice
from .kernels.engine.arguments import as_periodic

_MODIFIERS = {
    "tcc": "TopologicalClusterModifier",
    "lifetimes": "ClusterLifetimeModifier",
    "neighbors": "NeighborFinderModifier",
    "correlation": "BondCorrelationModifier",
    "lom": "LocalOrderMetricModifier",
    "extracopularity": "ExtracopularityModifier",
}
_FRAME_OUTPUTS = {
    "--table": "Write one row per frame (.csv or .json).",
    "--data-tables": "Write each frame's histograms and member lists as one line of JSON.",
    "--plot": "Plot the results over time (.png, .pdf or .svg).",
}
_LIFETIME_OUTPUTS = {
    "--table": "Write the ranking, one row per kind (.csv or .json).",
    "--curves": "Write the survival curves (.csv or .json).",
    "--lives": "Write every life, with its members (.csv or .json).",
    "--plot": "Plot the survival curves (.png, .pdf or .svg).",
}


def _checked_by(parse: Callable[[str], Any]) -> Callable[..., Any]:
    """Flags take the same texts as the Python arguments; this makes a wrong one an error of usage."""

    def check(context: Any, parameter: Any, text: str | None) -> Any:
        try:
            return None if text is None else parse(text)
        except ValueError as error:
            raise click.BadParameter(str(error).removeprefix(f"{parameter.name}: ")) from None

    return check


def _parallel_options() -> list[click.Parameter]:
    return [
        click.Option(["--jobs"], type=click.IntRange(1), default=1, help="Spread frames over local processes."),
        click.Option(["--scheduler"], metavar="ADDRESS", help="Spread frames over a Dask cluster."),
    ]


def _run_options(of_lifetimes: bool) -> list[click.Parameter]:
    def file(flag: str, meaning: str) -> click.Option:
        return click.Option([flag], metavar="FILE", help=meaning)

    return [
        click.Option(
            ["--frames"], default=":", metavar="START:STOP:STEP", callback=_checked_by(as_slice), help="As in Python."
        ),
        click.Option(
            ["--select"], default="", metavar="EXPRESSION", help="Analyze only these, such as ParticleType==1."
        ),
        click.Option(["--box"], type=float, nargs=3, metavar="LX LY LZ", help="Use this periodic cell."),
        click.Option(["--tilt"], type=float, nargs=3, metavar="XY XZ YZ", help="Tilt factors of the box."),
        click.Option(
            ["--pbc"], metavar="xyz|xy|none", callback=_checked_by(as_periodic), help="The periodic directions."
        ),
        click.Option(
            ["--columns"],
            default="",
            metavar="NAMES",
            help="What the columns are: x,y,z,radius, or by the header: x=XM,y=YM.",
        ),
        click.Option(
            ["--scale"], type=float, nargs=3, metavar="X Y Z", help="The size of a voxel; the box is in its unit."
        ),
        file("--topology", "Take the particle types from this file, as for an xtc or dcd."),
        click.Option(["--atom-style"], default="", metavar="STYLE", help="That of a LAMMPS data file, such as full."),
        *_parallel_options(),
        *(file(*output) for output in (_LIFETIME_OUTPUTS if of_lifetimes else _FRAME_OUTPUTS).items()),
        file("--output", "Write the trajectory with the new properties."),
        click.Option(["--output-format"], metavar="FORMAT", help="OVITO's name for it, such as lammps/dump."),
        file("--render", "Render the last frame (.png or .jpg), or all frames (.mp4 or .gif)."),
        click.Option(["--color-by"], metavar="PROPERTY", help="The particle property to render."),
        click.Option(["--size"], type=click.IntRange(16, 16384), nargs=2, default=(1000, 800), metavar="WIDTH HEIGHT"),
        click.Option(["--fps"], type=click.IntRange(1, 100), default=10, help="Frames per second of a movie."),
    ]


def _parameter_options(kind: Any) -> Iterator[click.Option]:
    """One flag for each of a modifier's own parameters."""
    defaults = kind()
    for name in kind.parameter_names():
        trait, default, flag = defaults.trait(name), getattr(defaults, name), name.replace("_", "-")
        choices = getattr(trait.handler, "values", None)
        yield click.Option(
            [f"--{flag}/--no-{flag}" if isinstance(default, bool) else f"--{flag}"],
            type=click.Choice(choices, case_sensitive=False) if choices else type(default),
            default=default,
            show_default=default != "",
            help=f"{trait.label}. {trait.desc}",
        )


def _modifier_command(name: str) -> click.Command:
    kind = getattr(package, _MODIFIERS[name])

    def run(files: tuple[str, ...], **options: Any) -> None:
        modifier = kind(**{parameter: options.pop(parameter) for parameter in kind.parameter_names()})
        if options["tilt"] and not options["box"]:
            raise click.UsageError("--tilt needs --box.")
        if name == "lifetimes":
            from .batch.lifetime_tables import format_ranking

            click.echo(format_ranking(package.analyze_lifetimes(files, modifier, progress=True, **options)))
        else:
            click.echo(package.analyze_trajectory(files, modifier, keep_rows=False, progress=True, **options))

    parameters = [
        click.Argument(["files"], nargs=-1, required=True),
        *_parameter_options(kind),
        *_run_options(name == "lifetimes"),
    ]
    return click.Command(
        name, callback=run, params=parameters, help=kind.__doc__.partition("\n")[0], short_help=kind.profile.title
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
        return [*_MODIFIERS, "tcc-ini", "check"]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name == "tcc-ini":
            parameters = [click.Argument(["folder"]), *_parallel_options()]
            return click.Command(
                cmd_name, callback=_run_folder, params=parameters, help="Run a folder of the original TCC program."
            )
        if cmd_name == "check":
            flag = click.Option(["--arrays-only"], is_flag=True, help="Leave out the checks that need OVITO.")
            return click.Command(
                cmd_name, callback=_check, params=[flag], help="Test this installation, for a bug report."
            )
        return _modifier_command(cmd_name) if cmd_name in _MODIFIERS else None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.version_option(package.__version__)
def commands() -> None:
    """Local structure of liquids, glasses, gels and crystals, over whole trajectories."""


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
    """A program without a console has none, and a Windows code page lacks some letters."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))
        elif hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")


def _fail(message: str, status: int) -> None:
    click.echo(f"Error: {one_line(message)}", err=True)
    sys.exit(status)
