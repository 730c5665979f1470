"""How a FIX connection begins and ends, on bare sockets."""

import asyncio
import signal
import socket
import ssl

import pytest

from streamer.gateway.stream.fanout import ClientLimits
from tests.gateway.test_tls import self_signed
from tests.support.fix import LOGON, bare_client, framed, request
from tests.support.gateway import PR, value

LOOPBACK = ("127.0.0.1", 0)


@pytest.fixture
async def gateway(exchange):
    await exchange.calculate()
    return await exchange.gateway(fix=LOOPBACK, limits=ClientLimits(backlog=100))


async def test_a_bad_logon_is_told_why_and_cut_off(gateway):
    for sent, cause in [
        (framed(1, LOGON, version="FIX.4.2"), "BeginString must be FIX.4.4"),
        (framed(1, LOGON, {56: "ROFX"}), "TargetCompID must be STREAMER"),
        (framed(1, LOGON, {49: None}), "SenderCompID must be printable"),
        (framed(7, LOGON), "set ResetOnLogon=Y"),
        (framed(1, f"{LOGON}|789=7"), "set ResetOnLogon=Y"),
        (framed(1, "35=0"), "the first message must be a Logon"),
        (framed(1, LOGON, {52: "20010101-00:00:00"}), "SendingTime must be within 120 seconds"),
        (framed(1, "35=A|98=1|108=30"), "EncryptMethod must be 0"),
        (framed(1, "35=A|98=0|108=-1"), "HeartBtInt must be"),
        (framed(1, "35=A|98=0"), "HeartBtInt must be"),
        (framed(1, f"{LOGON}|141=maybe"), "ResetSeqNumFlag (141) is not of the type BOOLEAN"),
    ]:
        async with bare_client(gateway.fix, logon=None) as client:
            client.writer.write(sent)
            logout = await client.next()
            assert (logout[35, 34], await client.rest()) == (("5", "1"), b"")
            assert cause in logout[58]


async def test_a_garbled_logon_is_cut_off_in_silence(gateway):
    for sent in (framed(1, LOGON, length_error=-3), b"GET / HTTP/1.1\r\n", b"8=" + b"x" * 70_000):
        async with bare_client(gateway.fix, logon=None) as client:
            client.writer.write(sent)
            assert await client.rest() == b""


async def test_a_message_that_is_too_long_gets_a_logout(gateway):
    async with bare_client(gateway.fix) as client:
        logout = await client.ask(f"35=1|112={'x' * 100_000}")
        assert logout[35, 58] == ("5", "65536 bytes came with no whole message")
        assert await client.rest() == b""


async def test_requests_sent_at_once_are_answered_in_order_before_the_logout(gateway, caplog):
    async with bare_client(gateway.fix) as client:
        client.send(request("a", PR))
        client.send(request("a", PR).replace("35=V", "35=V|97=Y"))
        client.writer.write(b"noise")
        client.send(request("a", PR, kind=2))
        client.send(request("b", PR).replace("264=0", "264=-1"))
        client.send("35=g|335=status|263=0")
        client.send(request("a", PR))
        client.send("35=5")
        answers = [await client.next() for _ in range(5)]
        assert [answer[35] for answer in answers] == ["W", "Y", "j", "W", "5"]
        assert (answers[1][281], answers[2][45, 372, 380]) == ("5", ("6", "g", "3"))
        assert await client.rest() == b""
    assert await gateway.metric("subscriptions", feed="official") == 0
    assert caplog.text.count("Ignoring garbled messages from FIX client ME") == 1


async def test_a_silent_client_is_tested_and_then_logged_out(gateway):
    async with bare_client(gateway.fix, "35=A|98=0|108=1") as client:
        rest = await client.rest()
    assert 0 < rest.index(b"\x0135=1\x01") < rest.index(b"58=the TestRequest was not answered")


async def test_a_client_that_falls_behind_is_told_so(gateway, exchange):
    async with bare_client(gateway.fix) as client:
        await client.ask(request("a", PR))
        await exchange.send("levels", *(value(seq) for seq in range(1, 500)))
        while (last := await client.next())[35] == "X":
            pass
        assert last[35, 58] == ("5", "the client reads too slowly")


async def test_neither_a_client_that_reads_nothing_nor_a_mute_one_holds_up_the_end(gateway):
    async with bare_client(gateway.fix, logon=None) as mute, bare_client(gateway.fix) as deaf:
        deaf.writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        deaf.writer.transport.pause_reading()
        while not deaf.writer.transport.get_write_buffer_size():
            deaf.send(f"35=1|112={'x' * 50_000}")
            await asyncio.sleep(0.005)
        await gateway.stop()
        assert await mute.rest() == b""


async def test_a_stopped_process_logs_its_clients_out_over_tls(spawn, kafka, folder, tmp_path):
    certificate, key = self_signed(tmp_path)
    options = ["--tls-cert", certificate, "--tls-key", key, "--http", ":0", "--fix", ":0"]
    spawn("run", folder, *kafka.options, "--clock", "ticks")
    process = spawn("gateway", *kafka.options, *options)
    address = ("127.0.0.1", int(process.wait_for("FIX is on 127.0.0.1:").split()[0]))
    process.wait_for("Serving 2 series")
    async with bare_client(address, ssl=ssl.create_default_context(cafile=certificate)) as client:
        await client.ask(request("a", PR))
        stopping = asyncio.create_task(asyncio.to_thread(process.stop, signal.SIGTERM))
        assert (await client.next())[35, 58] == ("5", "the gateway is shutting down")
        client.send("35=5")
        assert await client.rest() == b""
    assert await stopping == 0
    assert "Traceback" not in process.output
