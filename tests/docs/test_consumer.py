"""The consumer of `levels` in docs/subscriber/messages.md, on Apache Kafka."""

import sys

import pytest

from tests.support.docs import examples


def test_it_prints_the_first_committed_value(kafka):
    committed, aborted = (level.encode() for level in examples("messages.md", "json"))
    kafka.create("levels")
    producer = kafka.producer(**{"transactional.id": kafka.prefix})
    producer.init_transactions()
    for level, end in (
        (aborted, producer.abort_transaction),
        (committed, producer.commit_transaction),
    ):
        producer.begin_transaction()
        kafka.send("levels", [level], producer)
        end()
    (program,) = examples("messages.md", "python")
    program = program.replace("127.0.0.1:9092", kafka.servers).replace("my-reader", kafka.prefix)
    names = {"print": lambda *words: sys.exit(words)}
    with pytest.raises(SystemExit) as stopped:
        exec(program.replace("streamer.levels", kafka.topic("levels")), names)
    names["consumer"].close()
    assert " ".join(map(str, stopped.value.args)) == (
        "2 2017-10-31T14:00:01Z RFX20.TR.ARS 28769.24 firm"
    )
