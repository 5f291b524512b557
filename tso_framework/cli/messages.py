"""Errors, warnings and notes as plain lines on standard error."""

from __future__ import annotations

import logging
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from tso_framework.errors import InfeasibleError, TsoError, TsoWarning

BAD_INPUT = 2
INFEASIBLE = 3
INTERRUPTED = 130  # the shell's convention for Ctrl-C; here for SIGTERM too


def say(text: str, err: bool = False) -> None:
    """Print text. Control characters in it, which would steer the terminal, are spelled out."""
    stream = sys.stderr if err else sys.stdout
    text = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: ascii(match[0])[1:-1], text)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), err=True)


def _show_warning(message: Warning | str, *_: Any) -> None:
    say(f"Warning: {message}", err=True)


@contextmanager
def plain_messages(traceback: bool) -> Iterator[None]:
    """Print warnings and the ``tso`` log as lines, and turn an error into a message and an exit status."""
    logger, handler = logging.getLogger("tso"), _Notes()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", TsoWarning)
            warnings.showwarning = _show_warning  # type: ignore[assignment]
            yield
    except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
        raise
    except KeyboardInterrupt:
        say("Interrupted.", err=True)
        raise click.exceptions.Exit(INTERRUPTED) from None
    except Exception as error:
        if traceback:
            raise
        say(f"Error: {_describe(error)}", err=True)
        raise click.exceptions.Exit(INFEASIBLE if isinstance(error, InfeasibleError) else BAD_INPUT) from None
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _describe(error: Exception) -> str:
    if isinstance(error, TsoError):
        return str(error)
    if isinstance(error, MemoryError):
        return "this job needs more memory than there is"
    from tso_framework.extend.blame import describe_crash

    return f"unexpected {describe_crash(error)}; `tso --traceback ...` shows more"
