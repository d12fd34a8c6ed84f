"""The entry point. A verb's module imports only click; the engine loads when the verb runs."""

import importlib
import io
import sys
import warnings
from typing import Any

import click

from ..errors import InputError, ScanError
from ..version import VERSION

VERBS = (
    "check",
    "rate",
    "bound",
    "threshold",
    "regions",
    "run",
    "submit",
    "status",
    "merge",
    "show",
    "plot",
    "export",
    "verify",
    "theorem",
    "families",
    "init",
)
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


def _fail(message: object, status: int) -> None:
    click.echo(f"Error: {message}", err=True)
    sys.exit(status)


class Verbs(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(VERBS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in VERBS:
            return None
        return importlib.import_module(f"{__package__}.{cmd_name}").command

    def main(self, *arguments: Any, **options: Any) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
            sys.stdout.reconfigure(errors="backslashreplace")  # a pipe on Windows has no δ
        return super().main(*arguments, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings(action="default", category=UserWarning):
                warnings.showwarning = lambda message, *_, **__: click.echo(f"Note: {message}", err=True)
                return super().invoke(ctx)
        except InputError as error:
            _fail(error, BAD_INPUT)
        except ScanError as error:
            _fail(error, FAILED)
        except BrokenPipeError:
            raise  # click ends quietly
        except OSError as error:
            _fail(f"{error.filename}: {error.strerror}" if error.filename else error, FAILED)
        except MemoryError as error:
            _fail(f"out of memory: {error}", FAILED)
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)


@click.group(cls=Verbs, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="distillscan")
def main() -> None:
    """Can entanglement be distilled from n copies of a state, and where in a family does that stop?"""
