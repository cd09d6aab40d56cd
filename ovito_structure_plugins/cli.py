"""The `ovito-structure` command."""

import os
import signal
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import click
from tqdm import tqdm

import ovito_structure_plugins as package

_MODIFIERS = {
    "tcc": "TopologicalClusterModifier",
    "neighbors": "NeighborFinderModifier",
    "correlation": "BondCorrelationModifier",
    "lom": "LocalOrderMetricModifier",
    "extracopularity": "ExtracopularityModifier",
}


def _frames(context: Any, parameter: Any, text: str) -> slice | int:
    try:
        if ":" not in text:
            return int(text)
        return slice(*(int(part) if part.strip() else None for part in text.split(":")))
    except (ValueError, TypeError):
        raise click.BadParameter(f"{text!r} is neither a frame nor START:STOP:STEP.") from None


def _directions(context: Any, parameter: Any, text: str | None) -> list[bool] | None:
    if text is not None and text.lower() != "none" and not set(text.lower()) <= set("xyz"):
        raise click.BadParameter(f"{text!r} is not some of the letters x, y and z, or none.")
    return None if text is None else [axis in text.lower() for axis in "xyz"]


def _parallel_options() -> list[click.Parameter]:
    return [
        click.Option(["--jobs"], type=click.IntRange(1), default=1, help="Spread frames over local processes."),
        click.Option(["--scheduler"], metavar="ADDRESS", help="Spread frames over a Dask cluster."),
    ]


def _run_options() -> list[click.Parameter]:
    def file(flag: str, meaning: str) -> click.Option:
        return click.Option([flag], metavar="FILE", help=meaning)

    return [
        click.Option(["--frames"], default=":", metavar="START:STOP:STEP", callback=_frames, help="As in Python."),
        click.Option(
            ["--select"], default="", metavar="EXPRESSION", help="Analyze only these, such as ParticleType==1."
        ),
        click.Option(["--box"], type=float, nargs=3, metavar="LX LY LZ", help="Use this periodic cell."),
        click.Option(["--tilt"], type=float, nargs=3, metavar="XY XZ YZ", help="Tilt factors of the box."),
        click.Option(["--pbc"], metavar="xyz|xy|none", callback=_directions, help="The periodic directions."),
        click.Option(
            ["--columns"], metavar="NAMES", help='Of a file without a header: "Particle Type,Position.X,...".'
        ),
        *_parallel_options(),
        file("--table", "Write one row per frame (.csv or .json)."),
        file("--data-tables", "Write each frame's histograms and member lists as one line of JSON."),
        file("--output", "Write the trajectory with the new properties."),
        click.Option(["--output-format"], metavar="FORMAT", help="OVITO's name for it, such as lammps/dump."),
        file("--plot", "Plot the results over time (.png, .pdf or .svg)."),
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

    def run(files: tuple[str, ...], box: Any, tilt: Any, columns: str | None, **options: Any) -> None:
        modifier = kind(**{parameter: options.pop(parameter) for parameter in kind.parameter_names()})
        if tilt and not box:
            raise click.UsageError("--tilt needs --box.")
        if box:
            xy, xz, yz = tilt or (0, 0, 0)
            box = [[box[0], 0, 0], [xy, box[1], 0], [xz, yz, box[2]]]
        names = [column.strip() for column in columns.split(",")] if columns else []
        result = package.analyze_trajectory(
            files, modifier, box=box, columns=names, keep_rows=False, progress=True, **options
        )
        click.echo(result)

    parameters = [click.Argument(["files"], nargs=-1, required=True), *_parameter_options(kind), *_run_options()]
    return click.Command(
        name, callback=run, params=parameters, help=kind.__doc__.partition("\n")[0], short_help=kind.profile.title
    )


def _run_folder(folder: str, **options: Any) -> None:
    click.echo(package.run_tcc_folder(folder, progress=True, **options).expandtabs(20), nl=False)


class _Commands(click.Group):
    """Builds a subcommand only when it is asked for, since `tcc-ini` has no need of OVITO."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*_MODIFIERS, "tcc-ini"]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name == "tcc-ini":
            parameters = [click.Argument(["folder"]), *_parallel_options()]
            return click.Command(
                cmd_name, callback=_run_folder, params=parameters, help="Run a folder of the original TCC program."
            )
        return _modifier_command(cmd_name) if cmd_name in _MODIFIERS else None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.version_option(package.__version__)
def commands() -> None:
    """Local structure of liquids, glasses, gels and crystals, over whole trajectories."""


def main() -> None:
    from traits.api import TraitError

    warnings.showwarning = lambda message, *where, **more: tqdm.write(f"Note: {message}", file=sys.stderr)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system's time limit cleans up like Ctrl-C
    try:
        commands(prog_name="ovito-structure", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        click.echo("Interrupted.", err=True)
        sys.stderr.flush()
        os._exit(130)  # the outputs are in order by now, and a compiler thread may take long to end
    except (ValueError, TraitError, RuntimeError, OSError, ImportError, MemoryError) as error:
        _fail(str(error) or type(error).__name__, 1)


def _fail(message: str, status: int) -> None:
    click.echo(f"Error: {' '.join(message.split())}", err=True)
    sys.exit(status)
