"""The flags of the command's methods, in the groups in which `--help` lists them."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeAlias

import click

from ..files.reading.source import as_slice
from ..kernels.engine.arguments import as_periodic
from ..pictures.figure_style import USUAL_SIZE

Groups: TypeAlias = dict[str, list[click.Parameter]]  # by heading


class GroupedCommand(click.Command):
    """A command whose help lists the flags under headings."""

    def __init__(self, name: str, groups: Groups, **options: Any) -> None:
        super().__init__(name, params=[flag for flags in groups.values() for flag in flags], **options)
        self._groups = groups

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, flags in (self._groups | {"Help": self.get_params(ctx)[-1:]}).items():
            options = (flag for flag in flags if isinstance(flag, click.Option))
            if records := [record for flag in options if (record := flag.get_help_record(ctx))]:
                with formatter.section(heading):
                    formatter.write_dl(records)


def parameter_flags(kind: Any) -> Groups:
    """One flag for each of a modifier's own parameters, grouped as in OVITO's panel."""
    defaults, groups = kind(), defaultdict[str, list[click.Parameter]](list)
    for name in kind.parameter_names():
        trait, default, flag = defaults.trait(name), getattr(defaults, name), name.replace("_", "-")
        choices = getattr(trait.handler, "values", None)
        option = click.Option(
            [f"--{flag}/--no-{flag}" if isinstance(default, bool) else f"--{flag}"],
            type=click.Choice(choices, case_sensitive=False) if choices else type(default),
            default=default,
            show_default=default != "",
            help=trait.desc,
        )
        groups["What to compute" if trait.ovito_group == "Output" else trait.ovito_group].append(option)
    return groups


def run_flags(outputs: dict[str, str], as_modifiers: Callable[..., Any]) -> Groups:
    """The flags that every method has. `outputs` has their help, and `as_modifiers` reads the texts of `--after`."""
    after = 'Run this method first on each frame, such as "lom --references ico". It can be repeated.'
    return {
        "Input": _reading_flags(),
        "Time": _time_flags(),
        "Chains and comparisons": [
            _flag("--after", '"METHOD FLAGS"', after, multiple=True, callback=as_modifiers),
            *_comparing_flags(),
        ],
        "What to print": _printing_flags(),
        "Files to write": _output_flags(outputs),
        "Look of a plot": figure_flags(),
        "Look of a render or a scene": _picture_flags(),
        "Long runs": long_run_flags(),
    }


def long_run_flags() -> list[click.Parameter]:
    return [
        _flag("--jobs", "N", "Spread the frames over so many processes.", type=click.IntRange(1), default=1),
        _flag("--scheduler", "ADDRESS", "Spread the frames over this Dask cluster."),
        _flag("--checkpoint", "FOLDER", "Keep finished frames there, so that a stopped run can go on."),
    ]


def _reading_flags() -> list[click.Parameter]:
    frames = "Analyze only these frames, counted from 0 and without STOP. -1 is the last frame."
    columns = "Say what the file's columns are, in order (x,y,z,radius) or by their headers (x=XM,y=YM)."
    scale = (
        "Multiply the file's x, y and z by these factors, as to turn voxels into µm. "
        "All other lengths that you give, such as --box and a cutoff, are in the new unit."
    )
    return [
        _flag("--frames", "START:STOP:STEP", frames, default=":", callback=_checked_by(as_slice)),
        _flag("--select", "EXPRESSION", 'Analyze only these particles, such as "ParticleType == 1".', default=""),
        _flag("--box", "LX LY LZ", "Use a periodic cell with these edge lengths.", type=float, nargs=3),
        _flag("--tilt", "XY XZ YZ", "Tilt that cell by these factors, as LAMMPS does.", type=float, nargs=3),
        _flag("--pbc", "xyz|xy|none", "Make only these directions periodic.", callback=_checked_by(as_periodic)),
        _flag("--columns", "NAMES", columns, default=""),
        _flag("--scale", "X Y Z", scale, type=float, nargs=3),
        _flag("--topology", "FILE", "Take the particle types from this file, as for an xtc or dcd."),
        _flag("--atom-style", "STYLE", "Read a LAMMPS data file in this style, such as full.", default=""),
    ]


def _time_flags() -> list[click.Parameter]:
    average = "Replace the positions by their means over N frames, to take out vibration."
    return [
        _flag("--dt", "TIME", "The time of one timestep, or of one frame if the file has no timesteps.", type=float),
        _flag("--continuous", None, "Join restarts: drop the frames that were written again later.", is_flag=True),
        _flag("--average", "N", average, type=click.IntRange(1), default=1),
    ]


def _comparing_flags() -> list[click.Parameter]:
    scan = "Make a run for each value of a parameter, as in fc=0.9,0.95,1 or fc=0.8:1:0.02."
    return [
        _flag("--each", None, "Take each file or quoted pattern as a run of its own.", is_flag=True),
        _flag("--replicas", None, "Take a run's files as independent trajectories, and average them.", is_flag=True),
        _flag("--labels", "NAMES", "Name those runs, as in hot,cold or T=0.45,0.5."),
        _flag("--scan", "NAME=VALUES", scan, multiple=True, callback=_at_most_one),
    ]


def _printing_flags() -> list[click.Parameter]:
    form = "The findings and ranked tables, as on a terminal; or fixed tables for scripts, as in a pipe."
    return [
        _flag("--print", "answer|plain", form, type=click.Choice(["answer", "plain"])),
        _flag("--errors", None, "Add the error of each mean to the plain text and to the tables.", is_flag=True),
    ]


def figure_flags() -> list[click.Parameter]:
    panels = 'Draw only these panels, by words of their labels or by numbers from 1, such as "gross" or "1,3".'
    return [
        _flag("--journal", None, "Fit one column of a journal: 8.6 cm wide, in 8 pt.", is_flag=True),
        _flag("--plot-width", "WIDTH", "The printed width, such as 12cm, 86mm or 3.4in."),
        _flag("--font-size", "POINTS", "The size of the text.", type=click.FloatRange(4, 40)),
        _flag("--panels", "NAMES", panels, default=""),
    ]


def size_flag(meaning: str) -> click.Parameter:
    options = {"type": click.IntRange(16, 16384), "nargs": 2, "default": USUAL_SIZE, "show_default": True}
    return _flag("--size", "WIDTH HEIGHT", meaning, **options)


def _output_flags(outputs: dict[str, str]) -> list[click.Parameter]:
    return [
        *(_flag(f"--{name.replace('_', '-')}", "FILE", meaning) for name, meaning in outputs.items()),
        _flag("--output-format", "FORMAT", "Write --output in this format of OVITO's, such as lammps/dump."),
        _flag("--record/--no-record", None, "Write what made the outputs beside the first one.", default=True),
    ]


def _picture_flags() -> list[click.Parameter]:
    rate = click.IntRange(1, 100)
    return [
        _flag("--color-by", "PROPERTY", "Color the particles by this property."),
        _flag("--color-range", "LOW HIGH", "Fix the ends of the color bar.", type=float, nargs=2),
        _flag("--view", "SIDE", "Look from this side, such as z, -x or 1,1,0."),
        _flag("--radius", "LENGTH", "Draw the particles with this radius, also in OVITO from --output.", type=float),
        _flag(
            "--slice", "AXIS=LOW:HIGH", "Draw only this range, such as z=2:5 or z=:5. Plain z cuts off the top half."
        ),
        _flag("--scale-bar", "TEXT", 'Draw a scale bar. Give its length, its unit, both ("10 µm"), or auto.'),
        _flag("--transparent", None, "Leave the background of a .png clear.", is_flag=True),
        size_flag("The pixels of a render or a plot."),
        _flag("--fps", "N", "Play a movie at so many frames per second.", type=rate, default=10, show_default=True),
    ]


def _flag(name: str, metavar: str | None, meaning: str, **options: Any) -> click.Parameter:
    return click.Option([name], metavar=metavar, help=meaning, **options)


def _checked_by(parse: Callable[[str], Any]) -> Callable[..., Any]:
    """A callback that reads a flag's text as the Python argument is read, and makes a wrong one an error of usage."""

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
