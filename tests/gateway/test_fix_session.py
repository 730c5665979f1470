"""The session layer, on a clock that the test moves.

A number such as 14a is that of a session-level test case in volume 2 of the FIX 4.4 specification.
"""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamer.gateway.fix.framing import Framer
from streamer.gateway.fix.session import FixSession
from tests.support.fix import Received, frame, framed, request, stamp

SNAPSHOT = request("r", "X", kind=0, types="3")


class Counterparty:
    def __init__(self, interval_s=30):
        self.now_s, self.requests, self._framer, self._sent = 0, [], Framer(), []
        (logon,) = self._framer.feed(framed(1, f"35=A|98=0|108={interval_s}|554=key"))
        self.session = FixSession(logon, self._sent.append, lambda: self.now_s)
        (self.logon,) = self.answers()

    def answers(self):
        answers = list(map(Received.check, self._sent))
        self._sent.clear()
        return answers

    def feed(self, raw):
        for message in filter(None, self._framer.feed(raw)):
            self.requests += [request.get(34) for request in self.session.receive(message)]
        return self.answers()

    def send(self, number, fields, header=(), **framing):
        return self.feed(framed(number, fields, header, **framing))

    def resend(self, number, fields):
        return self.send(number, fields, {43: "Y", 122: stamp(-10)})

    def wait(self, seconds):
        self.now_s += seconds
        self.session.keep_time()
        return self.answers()

    def is_expected(self, number):
        return [answer.all(112) for answer in self.send(number, "35=1|112=ping")] == [["ping"]]


@pytest.fixture
def client():
    return Counterparty()


def test_a_logon_is_answered_with_its_interval_and_no_password(client):
    assert client.logon[35, 49, 56, 34, 98, 108] == ("A", "STREAMER", "ME", "1", "0", "30")
    assert client.logon.all(141) == client.logon.all(554) == []


MALFORMED = {
    "14a unknown tag": ("35=0|999=x", 0, 999),
    "14a tag zero": ("35=0|0=x", 0, 0),
    "14a user's tag": ("35=0|5000=x", 0, 5000),
    "14b TestReqID": ("35=1", 1, 112),
    "14b EndSeqNo": ("35=2|7=1", 1, 16),
    "14b NewSeqNo": ("35=4|123=Y", 1, 36),
    "14b RefSeqNum": ("35=3", 1, 45),
    "14b MarketDepth": (SNAPSHOT.replace("264=0|", ""), 1, 264),
    "14b group": (SNAPSHOT.replace("|146=1|55=X", ""), 1, 146),
    "14b in a group": ("35=E|66=list|394=3|68=1|73=1|11=order|55=X|54=1", 1, 67),
    "14c": ("35=0|55=X", 2, 55),
    "14d": ("35=1|112=", 4, 112),
    "14d MsgType": ("35=", 4, 35),
    "14e": (f"{SNAPSHOT}|167=BOO", 5, 167),
    "14e one of several": (f"{SNAPSHOT}|286=0 9", 5, 286),
    "14f number": (SNAPSHOT.replace("264=0", "264=+1"), 6, 264),
    "14f count": (SNAPSHOT.replace("146=1", "146=one"), 6, 146),
    "14f endless number": (f"35=2|7={'1' * 5000}|16=0", 6, 7),
    "14f character": (SNAPSHOT.replace("263=0", "263=00"), 6, 263),
    "14f flag": (f"{SNAPSHOT}|266=yes", 6, 266),
    "14f date": (f"{SNAPSHOT}|541=20240230", 6, 541),
    "14f price": (f"{SNAPSHOT}|202=1e3", 6, 202),
    "14f data": ("35=5|354=9|355=short", 6, 355),
    "2q": ("35=ZZ|5000=x", 11, 35),
    "14h": ("35=1|112=a|112=b", 13, 112),
    "14h header": ("35=1|112=a|49=ME", 13, 49),
    "14g header": ("35=1|112=a|50=desk", 14, 50),
    "14g trailer": ("35=1|93=1|89=x|112=a", 14, 112),
    "14j order": (f"{SNAPSHOT}|22=4|48=id", 15, 48),
    "14j first field": (SNAPSHOT.replace("55=X", "48=id"), 15, 48),
    "14j no count": (SNAPSHOT.replace("146=1|", ""), 15, 55),
    "14i too few": (SNAPSHOT.replace("146=1", "146=3"), 16, 146),
    "14i too many": (f"{SNAPSHOT}|55=Y", 16, 146),
    "14i zero": (SNAPSHOT.replace("267=1", "267=0"), 16, 267),
    "14i nested": (f"{SNAPSHOT}|454=2|455=id", 16, 454),
    "14k": ("35=1|112=a|b", 17, 112),
    "resend from zero": ("35=2|7=0|16=0", 5, 7),
    "resend of the future": ("35=2|7=9|16=0", 5, 7),
    "10e": ("35=4|123=Y|36=2", 5, 36),
}


@pytest.mark.parametrize(("fields", "reason", "tag"), MALFORMED.values(), ids=MALFORMED)
def test_a_malformed_message_is_rejected_and_uses_up_its_number(client, fields, reason, tag):
    (reject,) = client.send(2, fields)
    assert reject[35, 45, 373, 371] == ("3", "2", str(reason), str(tag))
    assert str(tag) in reject[58]
    assert client.requests == []
    assert client.is_expected(3)


@pytest.mark.parametrize(
    ("header", "reason", "tag"),
    [
        ({56: None}, "1", "56"),
        ({49: ""}, "4", "49"),
        ({52: None}, "1", "52"),
        ({52: "noon"}, "6", "52"),
        ({43: "Y"}, "1", "122"),
    ],
)
def test_so_is_a_malformed_header(client, header, reason, tag):
    (reject,) = client.send(2, "35=0", header)
    assert reject[35, 372, 373, 371] == ("3", "0", reason, tag)
    assert client.is_expected(3)


def test_a_reject_goes_back_to_a_third_party(client):
    (reject,) = client.send(2, "35=1", {115: "FIRM", 116: "DESK"})
    assert reject[128, 129] == ("FIRM", "DESK")


@pytest.mark.parametrize(
    "fields",
    [
        "35=V|146=2|55=X|48=id|22=4|454=1|455=other|55=Y|267=1|269=3|264=01|263=0|262=r",
        "35=V|262=r|263=2|264=0|267=0|146=0",
        f"{SNAPSHOT}|350=10|351=a|10=000|b",
        "35=x|627=1|628=HUB|320=r|559=04",
    ],
    ids=["15 any order", "21 empty groups", "data", "hops"],
)
def test_what_the_specification_allows_is_passed_on(client, fields):
    assert client.send(2, fields, {52: f"{stamp()}.123456"}) == []
    assert client.requests == ["2"]


def test_4b_a_test_request_is_echoed_byte_for_byte(client):
    (heartbeat,) = client.send(2, "35=1|112=a=\t\x85\xf1")
    assert heartbeat[35, 112] == ("0", "a=\t\x85\xf1")


@pytest.mark.parametrize("piece_bytes", [1, 7, 4096])
@pytest.mark.parametrize(
    "garble",
    [
        lambda: framed(2, "35=1|112=x")[:-4] + b"256\x01",
        lambda: framed(2, "35=1|112=x", length_error=-5),
        lambda: framed(2, "35=1|112=x", length_error=5),
        lambda: framed(2, "35=1|112=x", length_error=5000),
        lambda: framed(2, "35=1|112=x")[:40],
        lambda: framed(2, "35=1|1x2=x"),
        lambda: frame(f"34=2|35=1|49=ME|56=STREAMER|52={stamp()}|112=x"),
        lambda: b"8=FIX.4.4\x019=x\x01\r\n8=FI",
    ],
    ids=["3b", "2m short", "2m long", "2m very long", "cut", "2d", "2t", "noise"],
)
def test_a_garbled_message_is_ignored_and_uses_no_number(client, garble, piece_bytes):
    raw = garble() + framed(2, "35=1|112=sound")
    pieces = (raw[start : start + piece_bytes] for start in range(0, len(raw), piece_bytes))
    assert [answer[112] for piece in pieces for answer in client.feed(piece)] == ["sound"]


@pytest.mark.parametrize(
    ("header", "reason"),
    [
        (lambda: {49: "ANOTHER"}, "9"),
        (lambda: {56: "ANOTHER"}, "9"),
        (lambda: {52: stamp(-180)}, "10"),
        (lambda: {52: stamp(180)}, "10"),
        (lambda: {43: "Y", 122: stamp(60)}, "10"),
    ],
    ids=["2k sender", "2k target", "2o old", "2o future", "2f"],
)
def test_a_wrong_party_or_time_is_rejected_and_ends_the_session(client, header, reason):
    reject, logout = client.send(2, SNAPSHOT, header())
    assert (reject[35, 373], logout[35]) == (("3", reason), "5")
    assert (client.session.is_over, client.requests) == (True, [])


@pytest.mark.parametrize(
    ("number", "fields", "version", "cause"),
    [
        (1, "35=0", "FIX.4.4", "MsgSeqNum too low, expecting 2 but received 1"),
        (1, "35=4|123=Y|36=9", "FIX.4.4", "MsgSeqNum too low"),
        (None, "35=0", "FIX.4.4", "MsgSeqNum is missing"),
        (2, "35=0", "FIX.4.2", "BeginString must be FIX.4.4"),
        (2, "35=A|98=0|108=30", "FIX.4.4", "must have ResetSeqNumFlag=Y"),
        (2, "35=A|98=0|108=30|141=Y", "FIX.4.4", "starts at MsgSeqNum 1"),
        (1, "35=A|98=0|108=30|141=Y|554=another", "FIX.4.4", "cannot change its Password"),
    ],
)
def test_what_cannot_be_recovered_from_gets_a_logout(client, number, fields, version, cause):
    (logout,) = client.send(number, fields, version=version)
    assert logout[35] == "5"
    assert cause in logout[58]
    assert client.session.is_over


def test_2b_a_gap_is_asked_for_once_and_what_came_early_waits(client):
    (asked,) = client.send(5, SNAPSHOT)
    assert asked[35, 7, 16] == ("2", "2", "0")
    assert client.send(6, SNAPSHOT) == client.resend(2, SNAPSHOT) == []
    assert client.resend(3, "35=4|123=Y|36=5") == client.resend(5, SNAPSHOT) == []
    assert client.requests == ["2", "5", "6"]
    assert client.is_expected(7)


def test_a_gap_that_stays_open_is_asked_for_again(client):
    client.send(3, "35=0")
    client.wait(10)
    assert [asked[35, 7] for asked in client.send(4, "35=0")] == [("2", "2")]


def test_more_early_messages_than_are_kept_are_asked_for(client):
    for number in range(3, 203):
        client.send(number, SNAPSHOT)
    client.resend(2, SNAPSHOT)
    (asked,) = client.send(203, SNAPSHOT)
    for number in range(int(asked[7]), 203):
        client.resend(number, SNAPSHOT)
    assert client.requests == [str(number) for number in range(2, 204)]


def test_2e_10c_7_duplicates_and_rejects_get_no_answer(client):
    assert client.send(2, "35=3|45=1") == client.send(3, "35=j|372=W|380=0") == []
    assert client.resend(2, SNAPSHOT) == client.resend(2, "35=4|123=Y|36=20") == []
    assert client.requests == []
    assert client.is_expected(4)


def test_11_a_sequence_reset_may_only_go_forward_whatever_its_own_number(client):
    assert client.send(0, "35=4|36=25") == client.send(99, "35=4|36=25|123=N") == []
    (reject,) = client.send(25, "35=4|36=24")
    assert reject[35, 373, 371] == ("3", "5", "36")
    assert client.is_expected(25)


@pytest.mark.parametrize(("last", "new"), [(0, "5"), (3, "4"), (999, "5")])
def test_8_a_resend_request_gets_a_gap_fill_which_uses_no_number(client, last, new):
    assert all(client.is_expected(number) for number in (2, 3, 4))
    (fill,) = client.send(5, f"35=2|7=2|16={last}")
    assert fill[35, 34, 43, 123, 36] == ("4", "2", "Y", "Y", new)
    assert fill[122] <= fill[52]
    assert client.send(6, "35=1|112=x")[0][34] == "5"


def test_20_when_both_have_a_gap_the_clients_is_filled_first_and_once(client):
    fill, asked = client.send(3, "35=2|7=1|16=0")
    assert (fill[35, 36], asked[35, 7]) == (("4", "2"), ("2", "2"))
    assert client.resend(2, "35=0") == []
    assert client.is_expected(4)


def test_the_daily_reset_starts_both_counts_again_and_forgets_a_gap(client):
    assert client.is_expected(2)
    client.send(4, SNAPSHOT)
    (logon,) = client.send(1, "35=A|98=0|108=20|141=Y|554=key")
    assert logon[35, 34, 141, 108] == ("A", "1", "Y", "20")
    assert [client.send(number, "35=1|112=x")[0][34] for number in (2, 3, 4)] == ["2", "3", "4"]
    assert client.requests == []


def test_4a_6_silence_gets_a_heartbeat_then_a_test_request_then_a_logout(client):
    assert client.wait(29) == []
    assert [message[35] for message in client.wait(1)] == ["0"]
    assert client.wait(5) == []
    (test,) = client.wait(1)
    assert client.send(2, f"35=0|112={test[112]}") == []
    assert [message[35] for _ in range(72) for message in client.wait(1)] == ["0", "1", "0", "5"]
    assert client.session.is_over


def test_an_interval_of_zero_means_no_heartbeats():
    client = Counterparty(interval_s=0)
    assert client.wait(86_400) == []
    assert client.is_expected(2)


@pytest.mark.parametrize("number", [2, 9])
def test_13b_a_logout_is_confirmed(client, number):
    assert [answer[35] for answer in client.send(number, "35=5")] == ["5"]
    assert client.session.is_over


def test_12_after_its_own_logout_it_only_fills_gaps_until_that_is_confirmed(client):
    client.session.log_out("the key is revoked")
    assert [logout[35, 58] for logout in client.answers()] == [("5", "the key is revoked")]
    assert (client.send(2, SNAPSHOT), client.requests) == ([], [])
    assert [fill[35] for fill in client.send(3, "35=2|7=1|16=0")] == ["4"]
    assert not client.session.is_over
    assert client.send(4, "35=5") == []
    assert client.session.is_over


def test_12_it_waits_two_seconds_for_that(client):
    client.session.log_out("the key is revoked")
    client.wait(1)
    assert not client.session.is_over
    assert client.wait(1) == []
    assert client.session.is_over


TAGS = [7, 8, 9, 10, 16, 34, 35, 36, 43, 45, 52, 55, 98, 108, 112, 122, 123, 141, 146, 354, 355]
TEXTS = ["", "0", "1", "2", "-1", "Y", "x", "|", "\xb2", "99991231-23:59:60"]
FIELDS = st.lists(st.tuples(st.sampled_from(TAGS), st.sampled_from(TEXTS)), max_size=4)


@settings(max_examples=200, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 4), st.sampled_from("012345AVx"), FIELDS), max_size=4))
def test_whatever_comes_the_answers_are_well_framed_and_the_session_can_end(messages):
    client = Counterparty()
    for number, kind, fields in messages:
        client.send(number, "|".join(f"{tag}={text}" for tag, text in [(35, kind), *fields]))
    client.send(9, "35=5")
    assert client.session.is_over
