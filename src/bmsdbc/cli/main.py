"""Parse the command line, run the command, and turn every expected failure into a message and an exit status."""

import argparse
import contextlib
import errno
import gc
import importlib
import io
import logging
import os
import signal
import sys
from collections.abc import Sequence

from bmsdbc.errors import BmsdbcError

COMMANDS = {
    "decode": "print what each frame says",
    "detect": "tell which protocol a log holds, how sure that is, and why",
    "guide": "before there is a log: settings, cable, hazards and error codes",
    "check": "tell what is wrong on this bus",
    "report": "the same with plots, as one HTML file",
    "compare": "show how a log differs from that of a battery which works",
    "export": "write whole logs as CSV or Parquet tables",
    "monitor": "a live view of the battery, or the replay of a log",
    "publish": "send the battery to MQTT and Home Assistant",
    "simulate": "play a battery or an inverter",
    "encode": "build a frame from values",
    "protocols": "list the protocols, or the messages and signals of one",
    "dbc": "write a protocol for SavvyCAN, BUSMASTER or another tool",
    "lint": "check a DBC",
}
"""Each is a module of this package with `configure(parser)` and `run(arguments)`. Its docstring is its help."""


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"bmsdbc {version('bmsdbc')}")
        parser.exit()


def _overview() -> argparse.ArgumentParser:
    listing = "\n".join(f"  {name:<10} {summary}" for name, summary in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="bmsdbc",
        usage="bmsdbc COMMAND ...",
        description=f"The CAN protocols between home batteries and solar inverters.\n\ncommands:\n{listing}",
        epilog="examples:\n  bmsdbc decode log.asc\n  bmsdbc decode --help",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("command", choices=COMMANDS, metavar="COMMAND", help=argparse.SUPPRESS)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    return parser


def _dispatch(words: Sequence[str]) -> int:
    if not words:
        _overview().print_help(sys.stderr)
        return 2
    name = _overview().parse_args(words[:1]).command
    command = importlib.import_module(f"bmsdbc.cli.{name}")
    description, _, examples = (command.__doc__ or "").partition("\nexamples:")
    parser = argparse.ArgumentParser(
        prog=f"bmsdbc {name}",
        description=description,
        epilog=f"examples:{examples}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation would stop working once another option shares its start
    )
    command.configure(parser)
    status: int = command.run(parser.parse_intermixed_args(words[1:]))
    sys.stdout.flush()
    return status


def ending_signals() -> list[signal.Signals]:
    """They end a run as Ctrl-C does. SIGHUP is a dropped ssh session; nohup sets it aside, and Windows has none."""
    if sys.platform == "win32" or signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        return [signal.SIGTERM]
    return [signal.SIGTERM, signal.SIGHUP]


def _is_closed_pipe(error: OSError) -> bool:
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or on_windows


def main(words: Sequence[str]) -> int:
    try:
        return _dispatch(words)
    except BmsdbcError as error:
        print(f"bmsdbc: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("bmsdbc: interrupted", file=sys.stderr)
        return 130
    except OSError as error:
        # Python flushes stdout again on its way out, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if _is_closed_pipe(error):
            return 0
        with contextlib.suppress(OSError):  # the terminal itself may be what is gone
            print(f"bmsdbc: {error}", file=sys.stderr)
        return 2


def run() -> None:
    gc.set_threshold(100_000)  # parsing makes many small objects and no cycles; the default collects far too often
    for number in ending_signals():
        signal.signal(number, signal.default_int_handler)  # so that half-written files are removed
    logging.disable()  # the libraries' warnings repeat what we report
    sys.unraisablehook = lambda _: None  # asammdf fails in a destructor after it has refused a file
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    status = main(sys.argv[1:])
    gc.freeze()  # spares the last collection, which only delays the exit
    sys.exit(status)
