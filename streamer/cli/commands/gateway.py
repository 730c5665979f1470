"""Running the gateway."""

import asyncio
import logging
import resource
from argparse import Namespace
from contextlib import suppress
from functools import partial
from importlib.util import find_spec

from prometheus_client import CollectorRegistry

from streamer.broker.kafka.client import KafkaBroker
from streamer.cli.commands.signed_market import signed_market
from streamer.gateway.auth import Keys
from streamer.gateway.keys_file import ORIGIN_FORM, is_origin
from streamer.gateway.server import Gateway, GatewayOptions
from streamer.gateway.tls import is_loopback, load_tls
from streamer.model.errors import InputError
from streamer.topics.names import Topics

logger = logging.getLogger(__name__)

_TOPIC_POLL_S = 0.5
_LONGEST_PATIENCE_S = 86_400


async def gateway(arguments: Namespace) -> None:
    topics, server = Topics(arguments.prefix), Gateway(_gateway_options(arguments))
    allow_many_connections()
    async with (
        server.serve(CollectorRegistry()) as listening,
        KafkaBroker.connect(arguments.kafka) as broker,
    ):
        logger.info("The page is at %s/", listening.url)
        if listening.fix:
            logger.info("FIX is on %s:%d", *listening.fix)
        await _wait_for_topics(broker, topics)
        await server.run(broker, topics)


def _gateway_options(arguments: Namespace) -> GatewayOptions:
    if arguments.tls_key and not arguments.tls_cert:
        raise InputError("--tls-key needs --tls-cert")
    if arguments.fix and not find_spec("fixcore"):
        raise InputError("--fix needs the fix extra: run `pip install '.[fix]'` in the clone")
    if arguments.stale_after > _LONGEST_PATIENCE_S:
        raise InputError(f"--stale-after may be {_LONGEST_PATIENCE_S} seconds at most")
    for origin in arguments.allow_origin:
        if not is_origin(origin):
            raise InputError(f"--allow-origin {origin!r} will not do: {ORIGIN_FORM}")
    for host, _ in filter(None, [arguments.http, arguments.fix]):
        if is_loopback(host) or arguments.public:
            continue
        if not arguments.keys:
            raise InputError(f"{host} is not loopback: give --keys, or --public to serve anybody")
        if not arguments.tls_cert:
            logger.warning("With no --tls-cert, API keys reach %s unencrypted", host)
    market = signed_market(arguments) if arguments.market else None
    return GatewayOptions(
        title=arguments.prefix,
        http=arguments.http,
        fix=arguments.fix,
        monitoring=arguments.monitoring,
        keys=Keys(arguments.keys, arguments.operator_page),
        origins=tuple(arguments.allow_origin),
        tls=arguments.tls_cert and load_tls(arguments.tls_cert, arguments.tls_key),
        read_market=partial(signed_market, arguments) if market else None,
        timezone=market.calendar.timezone.key if market else None,
        first_series=market.settings.first_series if market else None,
        kafka=arguments.kafka,
        stale_after_s=arguments.stale_after,
    )


async def _wait_for_topics(broker: KafkaBroker, topics: Topics) -> None:
    """The calculator creates them."""
    read = (topics.states, topics.ledger, topics.checkpoints)
    for topic in (*read, topics.levels, topics.live, topics.prices):
        if not await broker.exists(topic):
            logger.warning(
                "Waiting for %s, which `streamer run` creates; is --prefix right?", topic
            )
        while not await broker.exists(topic):
            await asyncio.sleep(_TOPIC_POLL_S)


def allow_many_connections() -> None:
    """The usual soft limit on open files is about a thousand."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):  # macOS refuses an unlimited one
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
