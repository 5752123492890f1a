"""The manual's SLURM job, run on loopback: it does the work, and admits nobody without its key."""

import json
import os
import re
import signal
import socket
import ssl
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from conftest import alosa, strict_json

import alosa_jax as aj

pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.manual

LOOPBACK = "127.0.0.1"
TLS = "DASK_DISTRIBUTED__COMM__TLS__"
# In place of the study, the job reports the variables and arguments that the study was given, and waits.
STAND_INS = f"""
hostname() {{ echo {LOOPBACK}; }}
srun() {{ "$@"; }}
dask() {{ "{sys.executable}" -m dask "$@" >&2; }}
alosa() {{
    "{sys.executable}" -c 'import json, os, sys; print(json.dumps([dict(os.environ), sys.argv[1:]]))' "$@"
    read
}}
export -f hostname dask
"""


class Job(NamedTuple):
    pid: int
    port: int
    variables: dict[str, str]
    study: str


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    """The job once its study has run, with its scheduler and worker still up."""
    page = (Path(__file__).parents[2] / "docs" / "simulation.md").read_text(encoding="utf-8")
    (script,) = re.findall(r"```console\n(#!/bin/bash\n#SBATCH.*?)```", page, re.DOTALL)
    assert 'address="tls://$(hostname):8786"' in script and 'dask scheduler --host "$address"' in script
    assert 'dask worker "$address" --host "$(hostname)"' in script  # without a host, it listens on every interface
    assert script.count(f"--dashboard-address {LOOPBACK}:0") == 2
    with socket.create_server((LOOPBACK, 0)) as free:
        port = free.getsockname()[1]
    script = STAND_INS + script.replace("8786", str(port)).replace("100000", "40")
    folder = tmp_path_factory.mktemp("job")
    with subprocess.Popen(
        ["bash", "-c", script], cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
    ) as shell:
        try:
            variables, arguments = json.loads(shell.stdout.readline())
            command = [sys.executable, "-m", "alosa_jax", *arguments, "--json"]
            study = subprocess.run(command, cwd=folder, env=variables, stdout=subprocess.PIPE, check=True, timeout=600)
            yield Job(shell.pid, port, variables, study.stdout.decode())
            os.write(shell.stdin.fileno(), b"\n")
            assert shell.wait(timeout=30) == 0
            assert [path.name for path in folder.iterdir()] == ["study"]
        finally:
            os.killpg(shell.pid, signal.SIGKILL)


def test_the_study_runs_over_tls(job):
    found = strict_json(job.study)
    assert found["devices"] == "a Dask cluster"
    assert found | {"devices": None} == aj.study(replicates=40).to_dict() | {"devices": None}


def test_the_job_listens_only_on_its_host_and_its_key_is_private(job):
    sockets = [each for child in psutil.Process(job.pid).children(recursive=True) for each in child.net_connections()]
    listening = [each.laddr for each in sockets if each.status == psutil.CONN_LISTEN]
    assert (LOOPBACK, job.port) in listening and {each.ip for each in listening} == {LOOPBACK}
    assert Path(job.variables[f"{TLS}CLIENT__KEY"]).parent.stat().st_mode & 0o077 == 0


def is_greeted(job, certificate=None, key=None):
    """Say whether the scheduler, which speaks first, sends anything to a client with this certificate."""
    context = ssl.create_default_context(cafile=job.variables[f"{TLS}CA_FILE"])
    context.check_hostname = False
    if certificate:
        context.load_cert_chain(certificate, key)
    with socket.create_connection((LOOPBACK, job.port), timeout=30) as plain:
        try:
            with context.wrap_socket(plain) as secure:
                return bool(secure.recv(1))
        except (ssl.SSLError, ConnectionError):
            return False


def test_the_scheduler_refuses_a_client_without_the_jobs_certificate(job, tmp_path):
    other = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=alosa"]
    subprocess.run([*request, "-out", other[0], "-keyout", other[1]], check=True, capture_output=True)
    assert is_greeted(job, job.variables[f"{TLS}CLIENT__CERT"], job.variables[f"{TLS}CLIENT__KEY"])
    assert not is_greeted(job) and not is_greeted(job, *other)


@pytest.mark.parametrize("protocol", ["tls", "tcp"])
def test_a_user_with_no_certificate_is_told_what_to_set(job, protocol, tmp_path, monkeypatch):
    monkeypatch.setattr("alosa_jax.runtime.cluster._CONNECT_SECONDS", 2)
    result = alosa("study", "--out", tmp_path / "study", "--scheduler", f"{protocol}://{LOOPBACK}:{job.port}")
    assert result.exit_code == 2 and f"{TLS}CLIENT__CERT" in result.stderr
