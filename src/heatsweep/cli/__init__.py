"""The command line. Each command imports its own code, so that it starts quickly."""

import errno
import signal
import sys
from pathlib import Path
from typing import Any

import click

from heatsweep.cli.status import StatusLine
from heatsweep.errors import DISK_FULL, STOPPED, ResultsError, StudyError
from heatsweep.pipeline.processes.caches import use_writable_caches
from heatsweep.pipeline.processes.start_up import importing, start_quickly

# Exit statuses
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
_PATH = click.Path(path_type=Path)


class _Commands(click.Group):
    """Turns the exceptions of every command into a message and an exit status."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (StudyError, ResultsError) as error:
            click.echo(error, err=True)
            sys.exit(BAD_INPUT)
        except BrokenPipeError:
            raise
        except OSError as error:
            is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
            click.echo(f"heatsweep: {DISK_FULL if is_full else error}", err=True)
            sys.exit(BAD_INPUT if isinstance(error, NotADirectoryError | FileExistsError) else FAILED)
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)


class _PassesOn(click.Command):
    """A command that keeps what follows `--` for Snakemake, in ctx.meta["snakemake"]."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        cut = args.index("--") if "--" in args else len(args)
        ctx.meta["snakemake"] = args[cut + 1 :]
        return super().parse_args(ctx, args[:cut])

    def collect_usage_pieces(self, ctx: click.Context) -> list[str]:
        return [*super().collect_usage_pieces(ctx), "[-- SNAKEMAKE ARGS]"]


def _cores(text: str) -> int | None:
    """Reads the value of --cores. None stands for all of them."""
    if text == "all":
        return None
    if not text.isdecimal() or int(text) == 0:
        raise ValueError("expected a positive number, or all")
    return int(text)


def _page(text: str) -> Path:
    """Reads the value of --report. It must be a page's name, so that a slip cannot overwrite a study."""
    if Path(text).suffix.lower() not in (".html", ".htm") or Path(text).is_dir():
        raise ValueError("expected the name of a file that ends in .html")
    return Path(text)


def _picture(text: str) -> Path:
    """Reads the value of --sketch."""
    if Path(text).suffix.lower() not in (".png", ".svg", ".pdf") or Path(text).is_dir():
        raise ValueError("expected the name of a file that ends in .png, .svg or .pdf")
    return Path(text)


def _setting(text: str) -> tuple[str, str]:
    """Reads a value of --set."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise ValueError('expected NAME=VALUE, as in h=25 or "thickness=3 mm"')
    return name, value


def _size(text: str) -> tuple[float, float]:
    from heatsweep.problem.cases.figures import size_in_inches

    return size_in_inches(text)


def _levels(text: str) -> tuple[float, ...] | int:
    from heatsweep.problem.cases.figures import checked_levels

    try:
        numbers = [float(part) for part in text.split(",") if part.strip()]
    except ValueError:
        raise ValueError("expected temperatures with commas between them, such as 20,40,60; or a count") from None
    return checked_levels(numbers, is_list="," in text or not numbers)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="heatsweep")
def heatsweep() -> None:
    """Heat-conduction sweeps from one YAML file.

    Exit status: 0 done; 1 a case failed, an expectation is unmet or an archive does not verify; 2 bad input.
    """


@heatsweep.command(cls=_PassesOn)
@click.argument("studies", nargs=-1, type=_PATH, metavar="[STUDY]...")
@click.option("--out", "-o", type=_PATH, metavar="DIR", help="Where results go.  [default: results]")
@click.option("--cores", "-c", type=_cores, metavar="N", help="Cores to use.  [default: all]")
@click.option("--slurm", is_flag=True, help="Send the jobs to Slurm, with the shipped profile.")
@click.option(
    "--max-job-minutes",
    type=click.FloatRange(min=0, max=1e9, min_open=True),
    metavar="N",
    help="The longest that a job may take. A longer transient goes on in further jobs.",
)
@click.option("--prune", is_flag=True, help="Delete the datasets that the studies no longer use.")
@click.pass_context
def run(ctx: click.Context, **options: Any) -> None:
    """Solve the studies, and make their tables, figures and reports.

    With no STUDY, those that config/config.yaml lists.
    """
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    from heatsweep.pipeline.processes.standby import stand_by

    use_writable_caches()
    snakemake = stand_by()
    try:
        with StatusLine("planning") as status:
            with importing():
                from heatsweep.cli.run import RunRequest, run_studies
            sys.exit(run_studies(snakemake, RunRequest(**options, extra=ctx.meta["snakemake"]), status))
    except KeyboardInterrupt:
        click.echo(STOPPED, err=True)
        raise
    finally:
        snakemake.kill()
        snakemake.wait()


@heatsweep.command()
@click.argument("study", type=_PATH)
@click.option("--set", "settings", multiple=True, type=_setting, metavar="NAME=VALUE", help="Replace a parameter.")
@click.option("--format", "form", type=click.Choice(["table", "csv", "json"]), default="table", show_default=True)
@click.option("--report", type=_page, metavar="FILE.html", help="Also write the report.")
@click.option("--watch", is_flag=True, help="Stay, and solve again whenever the study or its files are saved.")
@click.option("--cores", "-c", type=_cores, metavar="N", help="Cores to use.  [default: all]")
def solve(watch: bool, **options: Any) -> None:
    """Solve a study in this process, and print its findings. Writes no file unless asked."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if options["report"]:
        use_writable_caches()
    with StatusLine("reading the study") as status:
        with importing():
            from heatsweep.cli.solve import SolveRequest, solve_and_print
        if not watch:
            sys.exit(0 if solve_and_print(SolveRequest(**options), status) else FAILED)
        from heatsweep.cli.watch import keep_solving
    keep_solving(SolveRequest(**options))


@heatsweep.command()
@click.argument("studies", nargs=-1, required=True, type=_PATH, metavar="STUDY...")
@click.option("--all", "everything", is_flag=True, help="List every case, however many there are.")
@click.option("--sketch", type=_picture, metavar="FILE", help="Also draw the study as understood: .png, .svg or .pdf.")
def check(studies: tuple[Path, ...], everything: bool, sketch: Path | None) -> None:
    """Validate the studies, and list their cases and estimated cost. Solves nothing."""
    if sketch and len(studies) > 1:
        raise click.UsageError("--sketch draws one study at a time")
    with StatusLine("planning") as status:
        if sketch:
            use_writable_caches()
            from heatsweep.cli.sketch import sketch_study

            sketch_study(studies[0], sketch, status)
        from heatsweep.cli.check import check_studies

        check_studies(list(studies), everything, status)


@heatsweep.command()
@click.argument("name", type=_PATH)
@click.option("--from", "example", metavar="EXAMPLE", help="Start from a shipped example. An unknown name lists them.")
def init(name: Path, example: str | None) -> None:
    """Write NAME.yaml, a commented study to start from."""
    from heatsweep.cli.init import write_study

    write_study(name, example)


@heatsweep.command()
@click.argument("path", type=_PATH, metavar="CASE.nc|DIR/STUDY")
@click.option("--figure", "figures", multiple=True, metavar="NAME", help="Only this figure. May be repeated.")
@click.option("--case", metavar="NAME", help="The case of a study to draw.  [default: the study's own figures]")
@click.option("--time", type=float, metavar="T", help="Show the saved time nearest to this, in the study's unit.")
@click.option("--size", type=_size, metavar="WxH", help="In inches, or in cm or mm as in 12x8cm.")
@click.option("--out", "-o", type=_PATH, metavar="DIR", help="Where figures go.  [default: plots/ beside cases/]")
@click.option("--levels", type=_levels, metavar="A,B,...|N", help="The isotherms' temperatures, or about how many.")
@click.option("--titles/--no-titles", "has_titles", default=None, help="Whether figures have titles.")
@click.option("--format", "formats", type=click.Choice(["png", "pdf", "svg"]), multiple=True, help="May be repeated.")
def plot(**options: Any) -> None:
    """Draw the figures of one case's dataset or folder, or of a study's results.

    What is not given is as under `figures` in the study.
    """
    use_writable_caches()
    from heatsweep.cli.plot import PlotRequest, plot_figures

    plot_figures(PlotRequest(**options))


@heatsweep.command()
@click.argument("results", type=_PATH, metavar="DIR/STUDY")
@click.argument("extra", nargs=-1, type=_PATH, metavar="[FILE]...")
@click.option("--output", "-o", type=_PATH, required=True, metavar="FILE.zip")
@click.option("--description", metavar="TEXT", help="What the data are, for the README and the metadata.")
@click.option("--license", "licence", metavar="NAME", help="The data's licence: an SPDX id, a name or an address.")
@click.option("--creator", "creators", multiple=True, metavar="NAME", help="Who made the data. May be repeated.")
@click.option("--orcid", "orcids", multiple=True, metavar="ID", help="The ORCID of each creator, in the same order.")
def archive(results: Path, extra: tuple[Path, ...], output: Path, **credits: Any) -> None:
    """Pack one study's results into a self-contained zip file, with any further files or folders."""
    from heatsweep.cli.archives import archive_results
    from heatsweep.results.folders.credits import Credits

    archive_results(results, output, Credits.of(**credits), extra)


@heatsweep.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path), metavar="FILE.zip")
@click.option("--rerun", is_flag=True, help="Also solve again from the archive alone, and compare.")
@click.option("--cores", "-c", type=_cores, metavar="N", help="Cores to use.  [default: all]")
def verify(file: Path, rerun: bool, cores: int | None) -> None:
    """Check that an archive is whole and unaltered."""
    from heatsweep.cli.archives import verify_archive

    sys.exit(0 if verify_archive(file, rerun, cores) else FAILED)


@heatsweep.command()
def materials() -> None:
    """List the built-in materials, with their properties and sources."""
    from heatsweep.cli.materials import library_lines

    click.echo("\n".join(library_lines()))


@heatsweep.command()
def schema() -> None:
    """Print the JSON Schema of study files, for editors."""
    import json

    from heatsweep.solvers.catalogue import method_names
    from heatsweep.study.parsing.schema import json_schema

    click.echo(json.dumps(json_schema(method_names()), indent=1))


def main() -> None:
    """The entry point. A character that the terminal cannot encode is escaped, rather than an error."""
    start_quickly()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    heatsweep(prog_name="heatsweep")
