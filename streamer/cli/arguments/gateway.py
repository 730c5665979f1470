"""The options of the gateway."""

from pathlib import Path

from streamer.cli.arguments.common import Commands, add_kafka, address, positive

PAGE_ADDRESS = ("127.0.0.1", 8400)


def add_commands(commands: Commands) -> None:
    summary = "serve the values on Kafka by REST, WebSocket, FIX and a page"
    gateway = commands.add("gateway", summary, market=False, is_service=True, stamps_logs=True)
    gateway.add_argument(
        "market",
        nargs="?",
        type=Path,
        metavar="MARKET",
        help="a market folder, for the history that Kafka lacks",
    )
    add_kafka(gateway)
    gateway.add_argument(
        "--http",
        type=address,
        default=PAGE_ADDRESS,
        metavar="HOST:PORT",
        help=f"with no HOST, on loopback (default: :{PAGE_ADDRESS[1]})",
    )
    gateway.add_argument(
        "--fix", type=address, metavar="HOST:PORT", help="also serve FIX 4.4; needs the fix extra"
    )
    gateway.add_argument(
        "--monitoring",
        type=address,
        metavar="HOST:PORT",
        help="serve /metrics here and not on --http, with no key and no TLS",
    )
    access = gateway.add_mutually_exclusive_group()
    access.add_argument("--keys", type=Path, metavar="FILE", help="API keys, each with its series")
    access.add_argument(
        "--public", action="store_true", help="serve beyond loopback to anybody, with no keys"
    )
    access.add_argument(
        "--operator-page", action="store_true", help="on loopback, open it with no key"
    )
    gateway.add_argument(
        "--allow-origin",
        action="append",
        default=[],
        metavar="URL",
        help="a site whose pages may use the gateway; may be repeated",
    )
    gateway.add_argument("--tls-cert", type=Path, metavar="FILE", help="a PEM certificate chain")
    gateway.add_argument(
        "--tls-key", type=Path, metavar="FILE", help="its private key, if that is not in the chain"
    )
    gateway.add_argument(
        "--stale-after",
        type=positive,
        default=5,
        metavar="SECONDS",
        help="how overdue a value may be before its series shows as stale (default: 5)",
    )
