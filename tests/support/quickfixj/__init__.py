"""Real QuickFIX/J sessions, all in one JVM."""

import asyncio
import hashlib
import shutil
import subprocess
import tempfile
from collections import defaultdict
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from deploy.kafka.broker import CACHE
from tests.support.fix import Received
from tests.support.process import PATIENCE_S

HERE = Path(__file__).parent


def _jars():
    digest = hashlib.sha256((HERE / "pom.xml").read_bytes()).hexdigest()
    if not (folder := CACHE / f"quickfixj-{digest[:12]}").is_dir():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            shutil.copy(HERE / "pom.xml", scratch)
            subprocess.run(
                ["mvn", "-B", "-q", "dependency:copy-dependencies"], cwd=scratch, check=True
            )
            with suppress(OSError):  # another run got there first
                Path(scratch, "target", "dependency").rename(folder)
    return folder


class QuickFixJ:
    def __init__(self, process):
        self._process = process
        self._unread = defaultdict(list)

    def order(self, *words):
        self._process.stdin.write(f"{' '.join(map(str, words))}\n".encode())

    async def logon(self, name, port, password):
        self.order("logon", name, port, password)
        return await self.next(name)

    def send(self, name, fields):
        self.order("send", name, fields)

    async def ask(self, name, fields):
        self.send(name, fields)
        return await self.next(name)

    async def next(self, name):
        """The next message but a plain heartbeat. It fails if the client rejected anything."""
        async with asyncio.timeout(PATIENCE_S):
            while not self._unread[name]:
                line = (await self._process.stdout.readline()).decode().rstrip("\n")
                assert line.startswith("in "), line
                _, session, text = line.split(" ", 2)
                if (message := Received(text))[35] != "0" or message.all(112):
                    self._unread[session].append(message)
        return self._unread[name].pop(0)


@asynccontextmanager
async def quickfixj():
    options = ["-Dfile.encoding=UTF-8", "-XX:TieredStopAtLevel=1", "-cp", f"{_jars()}/*"]
    process = await asyncio.create_subprocess_exec(
        "java", *options, HERE / "Client.java", stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    try:
        yield QuickFixJ(process)
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.communicate()
