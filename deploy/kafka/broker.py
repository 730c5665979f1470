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
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

HERE = Path(__file__).resolve().parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "streamer"
_START_S = 120
_STOP_S = 30
_CLUSTER_ID = "StreamerOnLoopbackOnlA"
# For tests, where a broker's life is too short to repay the optimising compiler.
QUICK_START = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")


class BrokerError(Exception):
    pass


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def jars(pom: Path = HERE / "pom.xml") -> Path:
    """The folder of jars, fetched on first use."""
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
    """One node, both broker and controller. `controllers` has each node's address as that."""

    def __init__(
        self, folder: Path, port: int, node_id: int, controllers: list[str], options: Sequence[str]
    ) -> None:
        self.folder = folder
        self.address = f"127.0.0.1:{port or free_port()}"
        self.node_id = node_id
        self._java_options = options
        self._controllers = controllers
        self._process: subprocess.Popen[bytes] | None = None
        self.settings = self._usual_settings()

    def start(self) -> None:
        """Return once the broker serves. Its data survive a stop and a start."""
        self.folder.mkdir(parents=True, exist_ok=True)
        config, output = self.folder / "server.properties", self.folder / "broker.log"
        config.write_text("".join(f"{key}={value}\n" for key, value in self.settings.items()))
        logging = f"-Dlog4j2.configurationFile={HERE / 'log4j2.properties'}"
        java = ["java", "-Xmx1g", logging, "-cp", f"{jars()}/*"]
        if not (self.folder / "data" / "meta.properties").exists():
            options = [f"--cluster-id={_CLUSTER_ID}", f"--config={config}"]
            _run([*java, *QUICK_START, "kafka.tools.StorageTool", "format", *options])
        with output.open("wb") as file:
            self._process = subprocess.Popen(
                [*java, *self._java_options, "kafka.Kafka", str(config)],
                stdout=file,
                stderr=subprocess.STDOUT,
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
        listeners = f"PLAINTEXT://{self.address},CONTROLLER://{self._controllers[self.node_id - 1]}"
        voters = (f"{node}@{address}" for node, address in enumerate(self._controllers, start=1))
        replicas = min(3, len(self._controllers))
        return {
            "node.id": self.node_id,
            "process.roles": "broker,controller",
            "listeners": listeners,
            "advertised.listeners": listeners,
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": ",".join(voters),
            "log.dirs": self.folder.resolve() / "data",
            "auto.create.topics.enable": "false",
            # The defaults need three brokers, and a transactional producer would wait for them.
            "default.replication.factor": replicas,
            "min.insync.replicas": max(1, replicas - 1),
            "transaction.state.log.replication.factor": replicas,
            "transaction.state.log.min.isr": max(1, replicas - 1),
            "transaction.state.log.num.partitions": 1,
            "offsets.topic.replication.factor": replicas,
            "offsets.topic.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
        }


@contextmanager
def temporary_cluster(
    size: int,
    port: int = 0,
    options: Sequence[str] = QUICK_START,
    adjust: Callable[[Broker], None] = lambda broker: None,
) -> Iterator[list[Broker]]:
    """`adjust` may change each broker's settings before it starts."""
    controllers = [f"127.0.0.1:{free_port()}" for _ in range(size)]
    with tempfile.TemporaryDirectory(prefix="streamer-kafka-") as folder:
        brokers = [
            Broker(Path(folder, str(node)), port * (node == 1), node, controllers, options)
            for node in range(1, size + 1)
        ]
        try:
            jars()
            for broker in brokers:
                adjust(broker)
            with ThreadPoolExecutor(size) as threads:  # each waits for a quorum
                list(threads.map(Broker.start, brokers))
            yield brokers
        finally:
            for broker in brokers:
                broker.kill()


@contextmanager
def any_broker(
    options: Sequence[str] = QUICK_START, adjust: Callable[[Broker], None] = lambda broker: None
) -> Iterator[str]:
    """The address in STREAMER_TEST_KAFKA, or else that of a temporary broker."""
    if address := os.environ.get("STREAMER_TEST_KAFKA"):
        yield address
    else:
        with temporary_cluster(1, options=options, adjust=adjust) as (broker,):
            yield broker.address


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9092)
    port = parser.parse_args().port
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except OSError as error:
            sys.exit(f"Port {port} cannot be used: {error.strerror}. Is a broker already running?")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with temporary_cluster(1, port, options=()) as (broker,):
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
