"""Follows a tutorial as a reader would, and compares what is printed with the page.

A `console` block has commands after `$ `, each with its output, where `...` is any lines. A `text`
block is what a program that is still running goes on to print. Any other block follows the name of
a file: "as `NAME`:" saves it, and "in `NAME`:" quotes it.
"""

import io
import logging
import re
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from streamer.cli.main import main
from tests.support.docs import DOCS, page_text
from tests.support.process import PATIENCE_S

_BROKER = "127.0.0.1:9092"
_BLOCK = re.compile(r"(?:(as|in)\s`([^`]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
_COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
# What changes from run to run. The market's own times are compared.
_VARYING = re.compile(
    r"^[\d-]+ [\d:]+,\d+|(?<=127\.0\.0\.1:)\d+|(signed by \S+) at [\d:TZ -]+", re.M
)


def shows(shown, printed, open_ended=False):
    lines = _VARYING.sub(r"\1", shown).splitlines(keepends=True)
    pattern = "".join(r"(?:.*\n)*?" if line == "...\n" else re.escape(line) for line in lines)
    return (re.match if open_ended else re.fullmatch)(pattern, _VARYING.sub(r"\1", printed))


class Tutorial:
    """`clone` is an empty folder, which gets a copy of the examples."""

    def __init__(self, clone, monkeypatch, spawn, kafka=None):
        self._chdir, self._spawn, self._kafka = monkeypatch.chdir, spawn, kafka
        self.running = {}
        self.failed = []  # each command that did not exit 0, with its code
        shutil.copytree(DOCS.parent / "examples", clone / "examples")
        self._chdir(clone)

    def follow(self, page):
        for verb, name, language, text in _BLOCK.findall(page_text(page)):
            if language == "console":
                for command, shown in _COMMAND.findall(text):
                    self._type(shlex.split(command), self._adapted(shown))
            elif language == "text":
                self._await(f"...\n{text}", lambda: "".join(self._terminals()), open_ended=True)
            elif verb == "as":
                Path(name).write_text(text)
            else:
                assert text in (DOCS.parent / name).read_text()

    def _type(self, words, shown):
        program, *arguments = words
        match [Path(program).name, *arguments]:
            case ["make", target]:  # the tests have an installation and a broker already
                assert f"\n{target}:" in (DOCS.parent / "Makefile").read_text()
            case ["", ".venv/bin/activate"]:
                pass
            case ["cd", folder]:
                self._chdir(folder)
            case ["streamer", "run" | "gateway" as service, *_]:
                port = ["--http", ":0"] if service == "gateway" else []
                self._keep(service, self._spawn(*self._on_our_broker(arguments), *port), shown)
            case ["streamer", "status" | "tail", *_]:  # the calculator may still be at work
                self._await(shown, lambda: self._streamer(arguments))
            case ["streamer", *_]:
                self._compare(shown, self._streamer(arguments))
            case ["python", script, *rest]:
                source = self._adapted(Path(script).read_text())
                process = self._spawn("-c", source, *rest, program=[sys.executable])
                if shown:
                    self._keep(Path(script).stem, process, shown)
                else:
                    assert (process.wait(), process.output) == (0, "")
            case _:
                self._compare(shown, subprocess.check_output(words, encoding="utf-8-sig"))

    def _streamer(self, arguments):
        """In this process, since starting one for each command would take most of the time."""
        terminal = output = io.StringIO()
        if ">" in arguments:
            *arguments, _, file = arguments
            output = io.StringIO()
        handler = logging.StreamHandler(terminal)
        handler.setFormatter(logging.Formatter("%(levelname)s: %(message)s"))
        logging.getLogger("streamer").addHandler(handler)
        try:
            with redirect_stdout(output), redirect_stderr(terminal):
                code = main(self._on_our_broker(arguments))
        finally:
            logging.getLogger("streamer").removeHandler(handler)
        if output is not terminal:
            Path(file).write_text(output.getvalue())
        if code:
            self.failed.append((arguments[0], code))
        return terminal.getvalue()

    def _on_our_broker(self, arguments):
        if _BROKER not in arguments:
            return arguments
        return [*map(self._adapted, arguments), "--prefix", self._kafka.prefix]

    def _adapted(self, text):
        """For the tests' broker and prefix, and without the producer's pauses."""
        if not self._kafka:
            return text
        text = re.sub(r"\bstreamer\.(?=ticks|levels)", f"{self._kafka.prefix}.", text)
        return text.replace(_BROKER, self._kafka.servers).replace("sleep(0.1)", "sleep(0)")

    def _keep(self, name, process, shown):
        self.running[name] = process
        self._await(shown, lambda: process.output, open_ended=True)

    def _terminals(self):
        return (process.output for process in self.running.values())

    def _await(self, shown, read, open_ended=False):
        deadline = time.monotonic() + PATIENCE_S
        while not shows(shown, printed := read(), open_ended):
            alive = all(process.running for process in self.running.values())
            assert alive, f"a program has ended:\n{''.join(self._terminals())}"
            assert time.monotonic() < deadline, f"the page has:\n{shown}and not:\n{printed}"
            time.sleep(0.1)

    def _compare(self, shown, printed):
        assert shows(shown, printed), f"the page has:\n{shown}and not:\n{printed}"
