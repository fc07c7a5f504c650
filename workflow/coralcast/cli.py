"""The `coralcast` command."""

import io
import os
import shlex
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from coralcast.errors import InputError, reachable

app = typer.Typer(
    help="From tagged coral colonies and climate models to growth rates and cover to 2100.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"coralcast {version('coralcast')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write study.yaml.")],
    census: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your survey file. It stays where it is.")
    ] = None,
    like: Annotated[
        str | None, typer.Option(metavar="NAME", help="A shipped study; plesiastrea by default.")
    ] = None,
) -> None:
    """Start a study from your survey file, or as a copy of a shipped study with its data."""
    from coralcast.steps import new_study as copying

    if census is None:
        print(f"Wrote {copying.copy_study('plesiastrea' if like is None else like, folder)}.")
    elif like is None:
        print(copying.draft_study(census, folder))
    else:
        raise InputError("--like", "it cannot be used with --census.", "Give one of the two.")
    print(f"Next:\n  cd {shlex.quote(str(folder))}")
    print("  coralcast check study.yaml\n  coralcast run study.yaml")


@app.command()
def check(
    study: Annotated[Path, typer.Argument(metavar="STUDY.yaml", help="The study file.")],
    in_full: Annotated[bool, typer.Option("--all", help="Show every row and finding.")] = False,
) -> None:
    """Read and check all of a study's inputs, and print what was understood. Nothing is fitted."""
    from coralcast.steps.check import check_study

    check_study(study, in_full, typer.echo)


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def run(
    context: typer.Context,
    study: Annotated[Path, typer.Argument(metavar="STUDY.yaml", help="The study file.")],
    cores: Annotated[
        str | None, typer.Option(metavar="N", help="How many jobs run at once; all by default.")
    ] = None,
) -> None:
    """Run a study, and write results/ in the current folder.

    Other options go to Snakemake, such as --dry-run, --verbose for its log, and --profile slurm.
    """
    from coralcast.steps.launch import run_study

    if str(study).startswith("-"):
        raise InputError(str(study), "this is an option.", "Give the study file first.")
    raise typer.Exit(run_study(study, cores, context.args))


@app.command()
def simulate(
    truth: Annotated[
        Path, typer.Argument(metavar="TRUTH.yaml", help="The visits and the true rates.")
    ],
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Where to write the files.")
    ] = Path(),
    seed: Annotated[int | None, typer.Option(min=0, help="In place of the file's seed.")] = None,
    study: Annotated[bool, typer.Option(help="Also write a study that fits the census.")] = True,
) -> None:
    """Draw a census, colony by colony, from known vital rates."""
    from coralcast.steps.new_study import write_simulation

    for path in write_simulation(truth, folder, seed, study):
        print(f"Wrote {path}")


@app.command()
def schema(
    page: Annotated[bool, typer.Option("--markdown", help="As a page for people.")] = False,
) -> None:
    """Print the study file's JSON Schema, which gives an editor completion."""
    from coralcast.study.reference import reference_page, schema_text

    print(reference_page() if page else schema_text(), end="")


def _allow_any_name() -> None:
    if sys.getfilesystemencoding() == "ascii" and not sys.flags.utf8_mode:
        # Python could not even open a file with a name beyond ASCII, and cannot switch once begun.
        again = [sys.executable, "-X", "utf8", *sys.orig_argv[1:]]
        os.execve(sys.executable, again, os.environ | {"PYTHONUTF8": "1"})
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def main() -> None:
    _allow_any_name()
    try:
        with reachable("coralcast"):
            app()
    except InputError as error:
        sys.exit(f"Error: {error}")
