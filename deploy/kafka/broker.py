"""Apache Kafka on loopback, from Maven Central's jars, for development, tests and benchmarks."""

import argparse
import hashlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

HERE = Path(__file__).resolve().parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "streamer"
_START_S = 120
_STOP_S = 30
_JAVA_OPTIONS = os.environ.get("STREAMER_BROKER_JAVA_OPTIONS", "").split()


class BrokerError(Exception):
    pass


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def jars() -> Path:
    """The folder of jars, fetched on first use."""
    pom = HERE / "pom.xml"
    folder = CACHE / f"kafka-{hashlib.sha256(pom.read_bytes()).hexdigest()[:12]}"
    if not folder.is_dir():
        print(f"Fetching Kafka into {folder}", file=sys.stderr)
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            shutil.copy(pom, scratch)
            goal = ["dependency:copy-dependencies", "-DincludeScope=runtime"]
            _run(["mvn", "-B", "-q", "-f", scratch, *goal, f"-DoutputDirectory={scratch}/jars"])
            with suppress(OSError):  # another process got there first
                Path(scratch, "jars").rename(folder)
    return folder


def _run(command: list[str]) -> None:
    if not shutil.which(command[0]):
        raise BrokerError(f"{command[0]} is not on PATH; Kafka needs Java 17 or later, and Maven")
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        raise BrokerError(f"{command[0]} failed:\n{result.stdout}{result.stderr}")


class Broker:
    """A broker that is its own controller, or one that `joins` another's cluster."""

    def __init__(
        self,
        folder: Path,
        port: int = 0,
        joins: "Broker | None" = None,
        settings: Mapping[str, object] = {},
        format_options: Sequence[str] = (),
    ) -> None:
        self.folder = folder
        self.address = f"127.0.0.1:{port or free_port()}"
        self.controller: str = joins.controller if joins else f"127.0.0.1:{free_port()}"
        self.settings = dict(settings)
        self._format_options = format_options
        self._node_ids: Iterator[int] = joins._node_ids if joins else count(1)
        self.node_id = next(self._node_ids)
        self._cluster_id: str = joins._cluster_id if joins else uuid.uuid4().hex[:21] + "A"
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """Return once the broker serves. Its data survive a stop and a start."""
        self.folder.mkdir(parents=True, exist_ok=True)
        config, output = self.folder / "server.properties", self.folder / "broker.log"
        settings = self._usual_settings() | self.settings
        config.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        logging = f"-Dlog4j2.configurationFile={HERE / 'log4j2.properties'}"
        java = ["java", "-Xmx1g", *_JAVA_OPTIONS, logging, "-cp", f"{jars()}/*"]
        if not (self.folder / "data" / "meta.properties").exists():
            role = "--standalone" if self.node_id == 1 else "--no-initial-controllers"
            options = [role, f"--cluster-id={self._cluster_id}", f"--config={config}"]
            _run([*java, "kafka.tools.StorageTool", "format", *options, *self._format_options])
        with output.open("wb") as file:
            self._process = subprocess.Popen(
                [*java, "kafka.Kafka", str(config)], stdout=file, stderr=subprocess.STDOUT
            )
        deadline = time.monotonic() + _START_S
        while "Kafka Server started" not in (text := output.read_text()):
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise BrokerError(f"Kafka did not start on {self.address}:\n{text[-2000:]}")
            time.sleep(0.1)

    def stop(self) -> None:
        """A controlled shutdown, which hands leadership over first."""
        if self._process:
            self._process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_STOP_S)
        self.kill()

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def wait(self) -> None:
        if self._process:
            self._process.wait()

    def _usual_settings(self) -> dict[str, object]:
        listeners = f"PLAINTEXT://{self.address}"
        if self.node_id == 1:
            listeners += f",CONTROLLER://{self.controller}"
        return {
            "node.id": self.node_id,
            "process.roles": "broker,controller" if self.node_id == 1 else "broker",
            "listeners": listeners,
            "advertised.listeners": listeners,
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.bootstrap.servers": self.controller,
            "log.dirs": self.folder.resolve() / "data",
            "auto.create.topics.enable": "false",
            # The defaults need three brokers, and a transactional producer would wait for them.
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 500,
        }


@contextmanager
def temporary_broker(port: int = 0, joins: Broker | None = None) -> Iterator[Broker]:
    with tempfile.TemporaryDirectory(prefix="streamer-kafka-") as folder:
        broker = Broker(Path(folder), port, joins)
        try:
            broker.start()
            yield broker
        finally:
            broker.kill()


@contextmanager
def any_broker() -> Iterator[str]:
    """The address in STREAMER_TEST_KAFKA, or else that of a temporary broker."""
    if address := os.environ.get("STREAMER_TEST_KAFKA"):
        yield address
    else:
        with temporary_broker() as broker:
            yield broker.address


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9092)
    port = parser.parse_args().port
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with temporary_broker(port) as broker:
            print(
                f"Kafka is on {broker.address}. Ctrl-C stops it and deletes its data.", flush=True
            )
            broker.wait()
            sys.exit("Kafka stopped by itself")
    except BrokerError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
