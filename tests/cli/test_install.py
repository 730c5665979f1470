"""Each way to install gives a working demo, away from the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.timeout(900)
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_from_a_fresh_install(spawn, tmp_path, source):
    def run(*command):
        subprocess.run(command, cwd=tmp_path, check=True)

    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        requirement = f"git+{ROOT.as_uri()}"
    run(sys.executable, "-m", "venv", "venv")
    run("venv/bin/pip", "install", "--quiet", "--no-compile", requirement)

    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    demo = spawn("demo", program=[tmp_path / "venv/bin/streamer"], cwd=tmp_path, env=environment)
    demo.wait_for("to 51,127,283.55")
    assert demo.stop() == 0
