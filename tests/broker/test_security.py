"""TLS, SASL and the documented ACLs, on a broker that enforces them."""

import asyncio
import base64
import json
import os
import re
import shlex
import subprocess
import sys
import time
from functools import partial
from types import SimpleNamespace

import pytest
from confluent_kafka import admin

from deploy.kafka.broker import free_port, temporary_cluster
from streamer.broker.interface import Message
from streamer.broker.kafka.client import KafkaBroker
from streamer.topics.names import Topics
from tests.support.docs import page_text
from tests.support.kafka import Kafka, of_type
from tests.support.markets import TUESDAY, write_market
from tests.support.process import eventually, get

PASSWORD = "s3cret ñ/pass"
MANUAL = page_text("security.md")
ROLES = {
    role: [re.findall(r"`(\w+)`", cell) for cell in cells]
    for role, *cells in re.findall(r"^\| ([a-z]+) \| `.*?\|(.*?)\|(.*?)\|$", MANUAL, re.MULTILINE)
}


def certify(folder, name, *options):
    key, certificate = folder / f"{name}.key", folder / f"{name}.pem"
    request = ["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-days", "2"]
    files = ["-keyout", key, "-out", certificate, "-subj", f"/CN={name}"]
    subprocess.run(["openssl", *request, *files, *options], check=True, capture_output=True)
    return key, certificate


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    key, trusted = certify(folder, "broker", "-nodes", "-addext", "subjectAltName=IP:127.0.0.1")
    client = certify(folder, "client", "-passout", "pass:unlock")
    (folder / "store.pem").write_text(key.read_text() + trusted.read_text())
    (folder / "password").write_text(PASSWORD + "\r\n")
    sasl, tls = (f"127.0.0.1:{free_port()}" for _ in range(2))
    login = "org.apache.kafka.common.security.{}LoginModule required {};"

    def adjust(broker):
        listeners = f"{broker.settings['listeners']},SASL_SSL://{sasl},SSL://{tls}"
        broker.settings["listener.security.protocol.map"] += ",SASL_SSL:SASL_SSL,SSL:SSL"
        jaas_key = "listener.name.sasl_ssl.{}.sasl.jaas.config"
        broker.settings |= {
            "listeners": listeners,
            "advertised.listeners": listeners,
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": folder / "store.pem",
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": client[1],
            "ssl.client.auth": "required",
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
            jaas_key.format("oauthbearer"): login.format(
                "oauthbearer.OAuthBearer", 'unsecuredLoginStringClaim_sub="broker"'
            ),
            "listener.name.sasl_ssl.oauthbearer.connections.max.reauth.ms": 60_000,
            jaas_key.format("plain"): login.format("plain.Plain", 'user_operator="plain-password"'),
            jaas_key.format("scram-sha-256"): login.format("scram.Scram", ""),
            jaas_key.format("scram-sha-512"): login.format("scram.Scram", ""),
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS;User:CN=client",
        }

    with temporary_cluster(1, adjust=adjust) as (broker,):
        kafka = Kafka(broker.address, "secured")
        grant_roles(kafka)
        yield SimpleNamespace(
            kafka=kafka, sasl=sasl, tls=tls, trusted=trusted, client=client, folder=folder
        )


def acl(kafka, role, operation, kind, name, pattern="LITERAL"):
    terms = (kind, kafka.topic(name), pattern, f"User:{role}", "*", operation, "ALLOW")
    return admin.AclBinding(*terms)


def grant(kafka, *acls):
    for created in kafka.admin.create_acls([*acls]).values():
        created.result()


def grant_roles(kafka):
    allow = partial(acl, kafka)
    for topic in Topics(kafka.prefix).all():
        name = topic.name.removeprefix(kafka.topic(""))
        kafka.create(name, topic.partitions, config=dict(topic.config))
    kafka.create("tokens")
    acls = [
        allow("calculator", "READ", "GROUP", "calculators"),
        allow("calculator", "DESCRIBE_CONFIGS", "TOPIC", "", "PREFIXED"),
        allow("calculator", "WRITE", "TOPIC", "tokens"),
        allow("calculator", "WRITE", "TRANSACTIONAL_ID", "calculator", "PREFIXED"),
    ]
    for role, (read, written) in ROLES.items():
        acls.append(allow(role, "DESCRIBE", "TOPIC", "", "PREFIXED"))
        acls += (allow(role, "READ", "TOPIC", name) for name in read)
        acls += (allow(role, "WRITE", "TOPIC", name) for name in written)
        mechanism = admin.ScramMechanism[f"SCRAM_SHA_{256 if role == 'auditor' else 512}"]
        terms = role, admin.ScramCredentialInfo(mechanism, 4096), PASSWORD.encode()
        upsertion = admin.UserScramCredentialUpsertion(*terms)
        kafka.admin.alter_user_scram_credentials([upsertion])[role].result()
    grant(kafka, *acls)


@pytest.fixture
def log_in(secured, monkeypatch):
    def as_user(username, protocol="SASL_SSL", **more):
        for name in [name for name in os.environ if name.startswith("STREAMER_KAFKA_")]:
            monkeypatch.delenv(name)
        settings = {"protocol": protocol, "ca_file": secured.trusted}
        if username:
            settings |= {"username": username, "password_file": secured.folder / "password"}
        for name, value in (settings | more).items():
            monkeypatch.setenv(f"STREAMER_KAFKA_{name.upper()}", str(value))
        return "--kafka", secured.sasl if username else secured.tls, "--prefix", "secured"

    return as_user


def test_each_role_does_its_job_with_its_own_acls_and_no_other(
    secured, log_in, spawn, cli, tmp_path
):
    folder = write_market(tmp_path / "market", "interval = 3600")
    service = spawn("run", folder, *log_in("calculator"), "--clock", "ticks")
    service.wait_for("Running state")
    assert cli("simulate", folder, *log_in("feed"), "--speed", "50000").code == 0
    of_type(secured.kafka, "provisional_close", 1)
    signing = cli("eod", folder, *log_in("administrator"))
    assert (signing.code, "cannot be checked without DescribeConfigs" in signing.err) == (0, True)
    of_type(secured.kafka, "close", 1)
    plainly = log_in("operator", mechanism="plain", password_file="", password="plain-password")
    assert cli("hold", "IDX", *plainly, "--reason", "a test").code == 0
    assert "tonight: signed by" in cli("status", *plainly).out
    audit = cli("audit", TUESDAY, *log_in("auditor", mechanism="SCRAM-SHA-256"))
    assert audit.out.startswith("9 values agree")
    as_auditor = log_in("auditor", mechanism="SCRAM-SHA-256")
    assert cli("archive", TUESDAY, tmp_path / "records", *as_auditor).code == 0
    key, certificate = secured.client
    certified = log_in(None, "SSL", cert_file=certificate, key_file=key, key_password="unlock")
    assert "held series" in cli("status", *certified).out
    limited = cli("status", *log_in("feed"))  # which may not read the commands
    assert (limited.code, "held series" in limited.out) == (0, True)
    assert "It cannot tell what is withheld or signed" in limited.err

    def shards_led(role):
        gateway = spawn("gateway", *log_in(role), "--http", ":0", "--operator-page")
        gateway.wait_until_ready()
        report = json.loads(get(f"{gateway.url}/v1/operator")[1])
        assert [concern["kind"] for concern in report["concerns"]] == ["held_series"]
        return report["calculators"] and [member["shards"] for member in report["calculators"]]

    assert shards_led("reader") is None
    grant(secured.kafka, acl(secured.kafka, "reader", "DESCRIBE", "GROUP", "calculators"))
    assert eventually(lambda: shards_led("reader")) == [[0]]

    refused = cli("release", "IDX", *log_in("reader"), "--reason", "not allowed")
    assert refused.code == 1
    assert "cannot write to secured.commands: [Error 29] TopicAuthorizationFailed" in refused.err
    impostor = spawn("run", folder, *log_in("reader"), "--clock", "ticks")
    assert impostor.wait() == 1
    assert "GroupAuthorizationFailedError: this user lacks Read on the group" in impostor.output
    assert service.stop() == 0
    assert "s3cret" not in service.output + impostor.output


@pytest.mark.parametrize(
    ("settings", "code", "cause"),
    [
        ({"password_file": "", "password": "s3cret but wrong"}, 1, "invalid credentials"),
        ({"ca_file": ""}, 1, "certificate verify failed"),
        ({"protocol": "SASL_PLAINTEXT", "ca_file": ""}, 1, "is that listener SASL_PLAINTEXT?"),
        ({"protocol": ""}, 2, "CA_FILE is set, but STREAMER_KAFKA_PROTOCOL is PLAINTEXT"),
        ({"password_file": "nowhere"}, 2, "PASSWORD_FILE cannot be read: No such file"),
        ({"password": "s3cret"}, 2, "not both"),
        ({"mechanism": "SCRAM-SHA512"}, 2, "did you mean 'SCRAM-SHA-512'"),
        ({"cert_file": "nowhere"}, 2, "CERT_FILE, its key or its password will not do"),
        ({"token": "s3cret"}, 2, "TOKEN is set, but STREAMER_KAFKA_MECHANISM is SCRAM-SHA-512"),
        ({"mechanism": "OAUTHBEARER"}, 2, "USERNAME is set, but STREAMER_KAFKA_MECHANISM is OAUTH"),
    ],
)
def test_a_failure_to_log_in_names_its_cause_and_no_secret(log_in, cli, settings, code, cause):
    result = cli("status", *log_in("reader", **settings))
    assert result.code == code
    assert cause in result.err
    assert "s3cret" not in result.err


def token_of(user, lifetime_s):
    """An unsigned JWT, as the broker's own validator for tests takes it."""
    claims = {"sub": user, "iat": time.time() - 60, "exp": time.time() + lifetime_s}
    parts = (json.dumps(part).encode() for part in ({"alg": "none"}, claims))
    return "".join(base64.urlsafe_b64encode(part).decode().rstrip("=") + "." for part in parts)


@pytest.fixture
def with_token(secured, log_in):
    def options(**source):
        log_in(None, "SASL_SSL", mechanism="OAUTHBEARER", **source)
        return "--kafka", secured.sasl, "--prefix", "secured"

    return options


async def test_tokens_from_a_command_are_renewed_and_no_commit_fails_as_they_expire(
    secured, with_token, tmp_path
):
    path = tmp_path / "a token; with $pecial name"
    command = shlex.join([sys.executable, "-c", f"print(open({str(path)!r}).read())"])
    with_token(token_command=command, token_extensions="logicalCluster=lkc-1, identityPoolId=pool")
    path.write_text(token_of("calculator", 3))
    sent, until_s = [], time.time() + 4
    async with KafkaBroker.connect(secured.sasl) as broker:
        producer = await broker.transactional_producer("secured.calculator.tokens")
        path.write_text(token_of("calculator", 600))
        while time.time() < until_s:
            sent.append({"serial": len(sent)})
            await producer.commit([Message("secured.tokens", "", json.dumps(sent[-1]).encode())])
            await asyncio.sleep(0.05)
        producer.close()
    assert secured.kafka.read("tokens", lambda got: len(got) >= len(sent)) == sent


def test_a_token_from_a_file_gives_its_subjects_rights(with_token, cli, tmp_path):
    (tmp_path / "token").write_text(token_of("reader", 600) + "\n")
    options = with_token(token_file=tmp_path / "token")
    assert cli("tail", "levels", *options, "--no-follow").code == 0
    (tmp_path / "tick.jsonl").write_text('{"symbol": "AAA", "price": 1, "ts": 1715090400}')
    assert "lacks a right to the topic" in cli("feed", tmp_path / "tick.jsonl", *options).err


@pytest.mark.parametrize(
    ("source", "code", "cause"),
    [
        ({"token": token_of("s3cret", -30)}, 1, 'it refuses the token: {"status":"invalid_token"'),
        ({"token": "Bearer s3cret"}, 1, "is not one word; give the token alone"),
        ({"token_command": "nowhere s3cret"}, 1, "command, nowhere, cannot be run: No such file"),
        ({"token_command": "sh -c 'echo s3cret; echo no role >&2; exit 3'"}, 1, "code 3: no role"),
        ({"token_command": "echo 'unclosed"}, 2, "TOKEN_COMMAND cannot be read"),
        ({"token_file": "nowhere"}, 2, "TOKEN_FILE cannot be read: No such file"),
        ({"token": "s3cret", "token_command": "true"}, 2, "needs one of"),
        ({"token": "s3cret", "token_extensions": "cluster"}, 2, "must be like name=value"),
    ],
)
def test_a_token_that_will_not_do_is_explained_and_not_shown(with_token, cli, source, code, cause):
    result = cli("status", *with_token(**source))
    assert (result.code, cause in result.err, "s3cret" in result.err) == (code, True, False), result
