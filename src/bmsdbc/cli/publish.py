"""Publish a battery to an MQTT broker, where Home Assistant discovers it. Ctrl-C ends it.

The password is read from --password-file, or else from the variable BMSDBC_MQTT_PASSWORD. Nothing from MQTT reaches
the bus.

examples:
  bmsdbc publish -c can0 --broker homeassistant.local --name garage
  bmsdbc publish -c can0 --broker mqtt.example.org --tls --username battery --password-file secret --name garage
  bmsdbc publish log.asc --speed 10 --broker localhost --name trial
  bmsdbc publish --remove --broker localhost --name trial
"""

import argparse
import contextlib
import importlib.util
import os
import re
import ssl
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from bmsdbc.cli.inputs import Listening, add_sources, seconds
from bmsdbc.errors import BmsdbcError, missing_extra
from bmsdbc.live.feed import STEP, Feed
from bmsdbc.live.home_assistant import Topics
from bmsdbc.wording import counted

if TYPE_CHECKING:
    from bmsdbc.live.broker import Broker

PASSWORD_VARIABLE = "BMSDBC_MQTT_PASSWORD"
PORT, TLS_PORT = 1883, 8883
_SIGNS = {"charging": 1, "discharging": -1}


def configure(parser: argparse.ArgumentParser) -> None:
    add_sources(parser)
    parser.add_argument("--speed", type=float, default=1, metavar="FACTOR", help="of a log's replay (default: 1)")
    add = parser.add_argument_group("the broker").add_argument
    add("--broker", required=True, metavar="HOST[:PORT]", help=f"the port is {PORT} if not given, with TLS {TLS_PORT}")
    add("--username", metavar="USER")
    add("--password-file", type=Path, metavar="FILE", help="a file that holds just the password")
    add("--password", nargs="?", const="", help=argparse.SUPPRESS)  # argparse would print an unknown option's value
    add("--tls", action="store_true", help="encrypt, and check the broker's certificate")
    add(
        "--ca-file", type=Path, metavar="FILE", help="trust this certificate authority, not the system's; implies --tls"
    )
    add = parser.add_argument_group("what is published").add_argument
    add("--name", required=True, type=_name, help="of the battery; the topics and entity IDs are made from it")
    add("--interval", type=seconds, default=10, metavar="TIME", help="from one state to the next (default: 10s)")
    add(
        "--positive-current", choices=_SIGNS, help="what a positive current on the bus means (default: by the protocol)"
    )
    add("--discovery-prefix", type=_topic, default="homeassistant", metavar="TOPIC", help="default: %(default)s")
    add("--birth-topic", type=_topic, default="homeassistant/status", metavar="TOPIC", help="default: %(default)s")
    add("--remove", action="store_true", help="delete the battery from the broker and Home Assistant (2025.4 or later)")


def _name(text: str) -> str:
    if not re.fullmatch(r"[\w-]{1,64}", text, re.ASCII):
        raise argparse.ArgumentTypeError(f"{text!r} cannot be in a topic; use up to 64 of A-Z, a-z, 0-9, _ and -")
    return text


def _topic(text: str) -> str:
    if not text.isprintable() or not re.fullmatch(r"[^+#/]+(/[^+#/]+)*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is no topic; write it as word or word/word, without + and #")
    return text


def _address(text: str, usual_port: int) -> tuple[str, int]:
    if match := re.fullmatch(r"(?:([\w.-]+)|\[([\w:.%]+)\])(?::([0-9]{1,5}))?", text):
        host, port = match[1] or match[2], int(match[3] or usual_port)
        with contextlib.suppress(UnicodeError):
            if host.encode("idna") and 0 < port < 1 << 16:
                return host, port
    # The text is not repeated: a URL may hold a password.
    raise BmsdbcError("--broker is HOST or HOST:PORT, such as homeassistant.local or [::1]:1883, and no URL")


def _password(arguments: argparse.Namespace) -> str | None:
    if arguments.password is not None:
        raise BmsdbcError(f"all users can read an argument; use --password-file, or the variable {PASSWORD_VARIABLE}")
    path, password = arguments.password_file, os.environ.get(PASSWORD_VARIABLE) or None
    try:
        if path:
            password = path.read_text(encoding="utf-8-sig").rstrip("\r\n")
        if password is not None and not (0 < len(password.encode()) < 1 << 16 and "\n" not in password):
            raise BmsdbcError("the password must be one line, and not empty")
    except OSError as error:  # nor is the name repeated, in case it is the password itself
        raise BmsdbcError(f"cannot read the file of --password-file: {error.strerror}") from None
    except UnicodeError:
        raise BmsdbcError("the password is not UTF-8 text") from None
    if password and not arguments.username:
        raise BmsdbcError("a password needs --username")
    return password


def _tls(arguments: argparse.Namespace) -> ssl.SSLContext | None:
    try:
        context = ssl.create_default_context(cafile=arguments.ca_file) if arguments.tls or arguments.ca_file else None
    except OSError as error:
        why = "it holds no certificate in PEM form" if isinstance(error, ssl.SSLError) else error.strerror
        raise BmsdbcError(f"--ca-file {arguments.ca_file}: {why}") from None
    if context and arguments.ca_file:
        # From 3.13 on, Python wants extensions that a home-made CA lacks. The chain and the name are checked anyway.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def _say(text: str) -> None:
    print(f"bmsdbc: {text}", file=sys.stderr, flush=True)


def run(arguments: argparse.Namespace) -> int:
    if not importlib.util.find_spec("paho"):
        raise missing_extra("publish", "mqtt")
    from bmsdbc.live.broker import Broker, Login

    password, tls = _password(arguments), _tls(arguments)
    login = Login(*_address(arguments.broker, TLS_PORT if tls else PORT), tls, arguments.username, password)
    topics = Topics(arguments.name, arguments.discovery_prefix)
    broker = Broker(login, topics, _say)
    status = (_remove if arguments.remove else _publish)(arguments, broker, topics)
    if not broker.took_all:
        raise BmsdbcError(f"the broker at {login} did not take all that there was to publish")
    return status


def _remove(arguments: argparse.Namespace, broker: "Broker", topics: Topics) -> int:
    from bmsdbc.live.publisher import remove

    count = remove(broker, topics)
    if broker.took_all:
        _say(f"removed {counted(count, 'device')}" if count else f"the broker has no device named {arguments.name}")
    return 0 if count else 1


def _publish(arguments: argparse.Namespace, broker: "Broker", topics: Topics) -> int:
    from bmsdbc.live.publisher import Publisher, Settings

    if not 0 < arguments.speed < 1e9:
        raise BmsdbcError("--speed must be above 0")
    if arguments.interval < STEP:
        raise BmsdbcError(f"--interval must be at least {STEP} s")
    settings = Settings(topics, arguments.birth_topic, arguments.interval, _SIGNS.get(arguments.positive_current))
    publisher, listening = Publisher(broker, settings, _say), Listening(arguments, _say)
    feed = Feed(publisher.see)
    batches = listening.batches(before_source=feed.timeline.begin_log, on_loss=feed.forget)
    live = any(source.live for source in listening.session.sources)
    moments = feed.follow(batches, bool(listening.session.bus)) if live else feed.replay(batches, arguments.speed)
    with publisher.running(patient=live), contextlib.closing(batches), contextlib.suppress(KeyboardInterrupt):
        for now in moments:
            publisher.look(feed.systems, now)
        publisher.look(feed.systems, feed.now, last=True)
    status = listening.close()
    if not publisher.has_published and not broker.ready:
        raise BmsdbcError(f"there was no connection to the broker at {broker.login}, so nothing was published")
    if not status and not publisher.has_published:
        _say("no battery's values were heard, so nothing was published")
        return 1
    return status
