"""The image, the Compose file and the manifests, as far as they can be checked with no engine."""

import copy
import re
import shlex
import tomllib
from pathlib import PurePosixPath

import kubernetes_validate
import pytest
import yaml

from streamer.cli.arguments import build_parser
from tests.deploy.monitoring import DASHBOARD, DEPLOY, PROMETHEUS, ROOT, read_yaml

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
SERVICES = read_yaml(DEPLOY / "compose.yaml")["services"]
KUSTOMIZATION = read_yaml(DEPLOY / "kubernetes" / "kustomization.yaml")
RESOURCES = {
    (resource["kind"], resource["metadata"]["name"]): resource
    for name in KUSTOMIZATION["resources"]
    for resource in yaml.safe_load_all((DEPLOY / "kubernetes" / name).read_text())
}
PODS = {
    name: resource["spec"]["template"]
    for (kind, name), resource in RESOURCES.items()
    if kind == "Deployment"
}
PINNED = r"[a-z]+(/[a-z]+)?:v?\d+\.\d+\.\d+[a-z-]*"


def parse(words):
    return build_parser().parse_args(words)


def commands_in(script):
    found = re.findall(r"(?:^|&&|\|\|) *streamer ([^&|;\n]+)", script, re.MULTILINE)
    return [parse(shlex.split(words)) for words in found]


def compose_commands(name):
    command = SERVICES[name]["command"]
    return commands_in(command[0] if "entrypoint" in SERVICES[name] else f"streamer {command}")


def monitoring_address(arguments):
    return arguments.monitoring if arguments.command == "gateway" else arguments.http


def target_ports(service, pod):
    (container,) = pod["spec"]["containers"]
    by_name = {port["name"]: port["containerPort"] for port in container["ports"]}
    return [by_name[port["targetPort"]] for port in service["spec"]["ports"]]


def pod_command(pod):
    (container,) = pod["spec"]["containers"]
    (generator,) = KUSTOMIZATION["configMapGenerator"]
    assert {"configMapRef": {"name": generator["name"]}} in container["envFrom"]
    settings = dict(literal.split("=") for literal in generator["literals"])
    return parse([re.sub(r"\$\((\w+)\)", lambda m: settings[m[1]], a) for a in container["args"]])


def test_the_image_compiles_the_kernels_and_drops_root():
    assert [arguments.command for arguments in commands_in(DOCKERFILE)] == ["compile"]
    (user,) = re.findall(r"^USER (\d+)", DOCKERFILE, re.MULTILINE)
    assert {pod["spec"]["securityContext"]["runAsUser"] for pod in PODS.values()} == {int(user)}
    assert int(user) > 0
    assert re.search(f"^FROM {PINNED} ", DOCKERFILE, re.MULTILINE)


def test_the_build_is_sent_what_it_copies_and_no_more():
    copies = re.findall(r"^COPY (?!--from)(.*) \S+$", DOCKERFILE, re.MULTILINE)
    copied = " ".join(copies).split()
    ignored = (DEPLOY / "Dockerfile.dockerignore").read_text().splitlines()
    assert "*" in ignored
    assert copied == [line[1:] for line in ignored if line.startswith("!")]
    assert all((ROOT / name).exists() for name in copied)
    assert re.search(r"'\.\[(\w+)\]'", DOCKERFILE)[1] in PROJECT["optional-dependencies"]


@pytest.mark.parametrize("name", SERVICES)
def test_a_compose_service_is_confined(name):
    service = SERVICES[name]
    assert service["read_only"]
    assert service["cap_drop"] == ["ALL"]
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
    for volume in service["volumes"]:
        assert not volume.startswith(".") or (DEPLOY / volume.partition(":")[0]).is_dir()
    if "build" not in service:
        assert re.fullmatch(PINNED, service["image"])
        assert service["user"] not in ("root", "0")


def test_the_compose_services_find_each_other():
    compose = {
        name: compose_commands(name) for name, service in SERVICES.items() if "build" in service
    }
    (init,) = compose.pop("market")
    assert init.command == "init"
    assert [arguments.command for arguments in compose["simulator"]] == ["simulate", "eod"]
    commands = [arguments for commands in compose.values() for arguments in commands]
    ((kafka, prefix),) = {(arguments.kafka, arguments.prefix) for arguments in commands}
    assert f"://{kafka}," in SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]

    for job in read_yaml(PROMETHEUS / "prometheus.yml")["scrape_configs"]:
        (group,) = job["static_configs"]
        assert group["labels"] == {"market": prefix}
        for host, port in (target.split(":") for target in group["targets"]):
            assert monitoring_address(compose[host][0]) == ("0.0.0.0", int(port))


def test_compose_publishes_the_page_and_fix_but_not_the_metrics():
    (gateway,) = compose_commands("gateway")
    published = [("0.0.0.0", int(port.split(":")[-1])) for port in SERVICES["gateway"]["ports"]]
    assert published == [gateway.http, gateway.fix]
    assert gateway.monitoring not in (None, *published)
    assert gateway.public  # or it would refuse those addresses


def test_grafana_is_given_the_dashboard_and_its_data_source():
    grafana, provisioning = SERVICES["grafana"], DEPLOY / "grafana" / "provisioning"
    (provider,) = read_yaml(provisioning / "dashboards" / "streamer.yaml")["providers"]
    assert f"./grafana/dashboards:{provider['options']['path']}:ro" in grafana["volumes"]
    (source,) = read_yaml(provisioning / "datasources" / "prometheus.yaml")["datasources"]
    host, port = source["url"].removeprefix("http://").split(":")
    assert SERVICES[host]["ports"][0].endswith(f":{port}")
    scraping = read_yaml(PROMETHEUS / "prometheus.yml")["global"]
    assert source["jsonData"]["timeInterval"] == scraping["scrape_interval"]

    panels = DASHBOARD["panels"]
    for key in ("id", "title"):
        assert len({panel[key] for panel in panels}) == len(panels)
    sources = {panel["datasource"]["uid"] for panel in panels if panel["type"] != "row"}
    assert sources == {"${datasource}"}


def test_every_manifest_is_applied_and_fits_its_schema():
    files = {path.name for path in (DEPLOY / "kubernetes").iterdir()}
    assert files == {"kustomization.yaml", "fix", *KUSTOMIZATION["resources"]}
    for resource in RESOURCES.values():
        kubernetes_validate.validate(resource, "1.33", strict=True)


@pytest.mark.parametrize("name", PODS)
def test_a_pod_is_confined_and_has_what_its_command_names(name):
    pod, arguments = PODS[name]["spec"], pod_command(PODS[name])
    (container,) = pod["containers"]
    assert container["image"] == f"streamer:{PROJECT['version']}"
    assert KUSTOMIZATION["images"][0]["newTag"] == PROJECT["version"]
    assert pod["securityContext"]["runAsNonRoot"]
    assert container["securityContext"]["readOnlyRootFilesystem"]

    mounts = container["volumeMounts"]
    assert {mount["name"] for mount in mounts} == {volume["name"] for volume in pod["volumes"]}
    for claim in filter(None, (volume.get("persistentVolumeClaim") for volume in pod["volumes"])):
        assert ("PersistentVolumeClaim", claim["claimName"]) in RESOURCES
    for option in ("market", "keys", "ledger", "files", "archive"):
        if path := getattr(arguments, option, None):
            (mount,) = (m for m in mounts if PurePosixPath(path).is_relative_to(m["mountPath"]))
            assert mount.get("readOnly", False) == (option in ("market", "keys"))


def test_selectors_and_prometheus_find_their_pods():
    def selected(labels):
        return [
            name
            for name, pod in PODS.items()
            if labels.items() <= pod["metadata"]["labels"].items()
        ]

    for (_, name), resource in RESOURCES.items():
        if selector := resource.get("spec", {}).get("selector"):
            assert selected(selector.get("matchLabels", selector)) == [name.removesuffix("-pods")]
    for job in read_yaml(PROMETHEUS / "kubernetes.yml")["scrape_configs"]:
        (discovery,) = job["dns_sd_configs"]
        service, namespace, *_ = discovery["names"][0].split(".")
        (name,) = selected(RESOURCES["Service", service]["spec"]["selector"])
        assert (job["job_name"], namespace) == (f"streamer-{name}", KUSTOMIZATION["namespace"])
        assert monitoring_address(pod_command(PODS[name])) == ("0.0.0.0", discovery["port"])
        assert target_ports(RESOURCES["Service", service], PODS[name]) == [discovery["port"]]


def test_the_gateways_service_does_not_reach_the_metrics():
    arguments = pod_command(PODS["gateway"])
    assert target_ports(RESOURCES["Service", "gateway"], PODS["gateway"]) == [arguments.http[1]]
    assert arguments.monitoring not in (None, arguments.http)


def test_the_fix_component_turns_fix_on_behind_a_service():
    assert pod_command(PODS["gateway"]).fix is None
    component = read_yaml(DEPLOY / "kubernetes" / "fix" / "kustomization.yaml")
    (patch,) = component["patches"]
    deployment = copy.deepcopy(RESOURCES[patch["target"]["kind"], patch["target"]["name"]])
    for change in yaml.safe_load(patch["patch"]):
        _, *steps, last = change["path"].split("/")
        assert (change["op"], last) == ("add", "-")
        place = deployment
        for step in steps:
            place = place[int(step) if step.isdigit() else step]
        place.append(change["value"])
    (service,) = (read_yaml(DEPLOY / "kubernetes" / "fix" / n) for n in component["resources"])
    for resource in (deployment, service):
        kubernetes_validate.validate(resource, "1.33", strict=True)
    pod = deployment["spec"]["template"]
    assert service["spec"]["selector"] == pod["metadata"]["labels"]
    assert [("0.0.0.0", port) for port in target_ports(service, pod)] == [pod_command(pod).fix]
