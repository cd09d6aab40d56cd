"""The `ovito-structure` command."""

import os
import shlex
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
from .subcommands import MODIFIERS


def _checked_by(parse: Callable[[str], Any]) -> Callable[..., Any]:
    """Flags take the same texts as the Python arguments; this makes a wrong one an error of usage."""

    def check(context: Any, parameter: Any, text: str | None) -> Any:
        try:
            return None if text is None else parse(text)
        except ValueError as error:
            raise click.BadParameter(str(error).removeprefix(f"{parameter.name}: ")) from None

    return check


def _at_most_one(context: Any, parameter: Any, texts: tuple[str, ...]) -> str | None:
    if len(texts) > 1:
        raise click.BadParameter("only one parameter can be scanned at a time.")
    return texts[0] if texts else None


def _as_modifiers(context: Any, parameter: Any, texts: tuple[str, ...]) -> list[Any]:
    """Each text is a subcommand with the flags of its parameters."""
    modifiers = []
    for text in texts:
        try:
            # A backslash stays, since it separates the folders of a Windows path.
            name, *words = shlex.split(text.replace("\\", "\\\\") if os.name == "nt" else text) or [""]
            if name not in MODIFIERS:
                raise ValueError(f"it must start with one of: {', '.join(MODIFIERS)}.")
            kind = getattr(package, MODIFIERS[name])
            parser = click.Command(name, params=list(_parameter_options(kind)), add_help_option=False)
            modifiers.append(kind(**parser.make_context(name, words).params))
        except (ValueError, click.UsageError) as error:
            cause = error.format_message() if isinstance(error, click.UsageError) else error
            raise click.BadParameter(f"{text!r}: {cause}") from None
    return modifiers


def _long_run_options() -> list[click.Parameter]:
    return [
        click.Option(["--jobs"], type=click.IntRange(1), default=1, help="Spread frames over local processes."),
        click.Option(["--scheduler"], metavar="ADDRESS", help="Spread frames over a Dask cluster."),
        click.Option(["--checkpoint"], metavar="FOLDER", help="Keep finished frames there, and go on from them."),
    ]


def _run_options(analysis: Any) -> list[click.Parameter]:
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
        *_long_run_options(),
        click.Option(
            ["--after"],
            multiple=True,
            metavar='"METHOD FLAGS"',
            callback=_as_modifiers,
            help='Run this method first on each frame, such as "lom --references ico". It can be repeated.',
        ),
        click.Option(["--each"], is_flag=True, help="Take each file or quoted pattern as a run of its own."),
        click.Option(["--labels"], metavar="NAMES", help="Name those runs, as in hot,cold or T=0.45,0.5."),
        click.Option(
            ["--scan"],
            multiple=True,
            callback=_at_most_one,
            metavar="NAME=VALUES",
            help="Make a run for each value of a parameter, as in fc=0.9,0.95,1 or fc=0.8:1:0.02.",
        ),
        click.Option(["--errors"], is_flag=True, help="Print the error of each mean."),
        *(file(f"--{name.replace('_', '-')}", meaning) for name, meaning in analysis.tables.items()),
        file("--summary", "Write each run's means and errors, one row per attribute (.csv or .json)."),
        *[file("--data-tables", "Write each frame's histograms and member lists as one line of JSON.")]
        * analysis.shows_data_tables,
        file("--plot", f"{analysis.plot_help}, or compare the runs (.png, .pdf or .svg)."),
        file("--output", "Write the trajectory with the new properties."),
        click.Option(["--output-format"], metavar="FORMAT", help="OVITO's name for it, such as lammps/dump."),
        file("--render", "Render the last frame (.png or .jpg), or all frames (.mp4 or .gif)."),
        click.Option(["--color-by"], metavar="PROPERTY", help="The particle property to render."),
        click.Option(["--size"], type=click.IntRange(16, 16384), nargs=2, default=(1000, 800), metavar="WIDTH HEIGHT"),
        click.Option(["--fps"], type=click.IntRange(1, 100), default=10, help="Frames per second of a movie."),
        click.Option(["--color-range"], type=float, nargs=2, metavar="LOW HIGH", help="The ends of the color bar."),
        click.Option(["--view"], metavar="SIDE", help="Look from this side, such as z, -x or 1,1,0."),
        click.Option(["--radius"], type=float, metavar="LENGTH", help="Draw the particles with this radius."),
        click.Option(["--slice"], metavar="AXIS=LOW:HIGH", help="Draw only this range, such as z=2:5 or z=:5."),
        click.Option(["--transparent"], is_flag=True, help="Leave the background of a .png clear."),
        click.Option(["--scale-bar"], metavar="TEXT", help='Draw a bar: a length, a unit, both ("10 µm"), or auto.'),
        file("--report", "Write one page with the results, pictures and methods (.html)."),
        click.Option(["--record/--no-record"], default=True, help="Write what made the outputs beside the first one."),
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
    from .analyses.frame_by_frame import analysis_class_of
    from .batch import study
    from .batch.request import ComparisonRequest

    kind = getattr(package, MODIFIERS[name])

    def run(files: tuple[str, ...], **options: Any) -> None:
        modifier = kind(**{parameter: options.pop(parameter) for parameter in kind.parameter_names()})
        if options["tilt"] and not options["box"]:
            raise click.UsageError("--tilt needs --box.")
        request = ComparisonRequest(files, modifier, keep_rows=False, progress=True, **options)
        click.echo(study.run_study(request).text())

    parameters = [
        click.Argument(["files"], nargs=-1, required=True),
        *_parameter_options(kind),
        *_run_options(analysis_class_of(kind())),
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
        return [*MODIFIERS, "tcc-ini", "check"]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name == "tcc-ini":
            parameters = [click.Argument(["folder"]), *_long_run_options()]
            return click.Command(
                cmd_name, callback=_run_folder, params=parameters, help="Run a folder of the original TCC program."
            )
        if cmd_name == "check":
            flag = click.Option(["--arrays-only"], is_flag=True, help="Leave out the checks that need OVITO.")
            return click.Command(
                cmd_name, callback=_check, params=[flag], help="Test this installation, for a bug report."
            )
        return _modifier_command(cmd_name) if cmd_name in MODIFIERS else None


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
