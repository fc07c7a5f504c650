"""A real Slurm of one node on loopback, with its own settings, key, sockets and ports."""

import getpass
import os
import shlex
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

CLIENTS = ("sbatch", "srun", "squeue", "scancel", "scontrol", "sinfo", "sacct")
SETTINGS = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
KillWait=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes={host} Default=YES State=UP
"""


@dataclass
class Slurm:
    folder: Path

    @property
    def environment(self):
        return os.environ | {"PATH": f"{self.folder / 'bin'}{os.pathsep}{os.environ['PATH']}"}

    def ask(self, client, *words):
        command = [self.folder / "bin" / client, *words]
        return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout

    def jobs(self):
        """Every job so far, oldest first."""
        fields = {"id": "%i", "state": "%T", "memory": "%m", "time": "%l", "name": "%k"}
        form = "|".join(fields.values())
        lines = self.ask("squeue", "--noheader", "--states=all", "--sort=i", f"--format={form}")
        return [dict(zip(fields, line.split("|"), strict=True)) for line in lines.splitlines()]


@contextmanager
def running_slurm():
    # A socket's path must be short, so this is not one of pytest's folders.
    with tempfile.TemporaryDirectory(prefix="slurm") as name, ExitStack() as stack:
        slurm = Slurm(folder := Path(name))
        _configure(folder)
        munge = [f"--{key}-file={folder}/munged.{key}" for key in ("key", "pid", "log", "seed")]
        daemons = {
            "munged": ["--force", f"--socket={folder}/munge.socket", *munge],
            "slurmctld": ["-f", folder / "slurm.conf"],
            "slurmd": ["-f", folder / "slurm.conf"],
        }
        for daemon, options in daemons.items():
            stack.callback(_stop, folder / f"{daemon}.pid")
            subprocess.run([_program(daemon), *options], check=True, timeout=60)
        wait_until(lambda: slurm.ask("sinfo", "--noheader", "--format=%T").strip() == "idle")
        stack.callback(wait_until, lambda: not slurm.ask("squeue", "--noheader"))
        stack.callback(slurm.ask, "scancel", "--partition=main")
        yield slurm


def wait_until(found, seconds=300):
    """The limit only ends a test that would hang."""
    end = time.monotonic() + seconds
    while not (answer := found()):
        assert time.monotonic() < end, "Slurm did not get there"
        time.sleep(0.2)
    return answer


def _configure(folder):
    for name in ("bin", "state", "spool"):
        (folder / name).mkdir()
    (folder / "munged.key").touch(mode=0o600)
    (folder / "munged.key").write_bytes(os.urandom(128))
    with (
        socket.create_server(("127.0.0.1", 0)) as one,
        socket.create_server(("127.0.0.1", 0)) as two,
    ):
        ports = [each.getsockname()[1] for each in (one, two)]
    host = socket.gethostname().split(".")[0]
    settings = SETTINGS.format(folder=folder, host=host, user=getpass.getuser(), ports=ports)
    (folder / "slurm.conf").write_text(settings)
    # The plugin drops SLURM_CONF, and a client without it would look for some other Slurm.
    for client in CLIENTS:
        own = shlex.quote(str(folder / "slurm.conf"))
        wrapper = folder / "bin" / client
        wrapper.write_text(f'#!/bin/sh\nSLURM_CONF={own} exec {_program(client)} "$@"\n')
        wrapper.chmod(0o755)


def _program(name):
    path = shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    assert path, f"{name} is missing. On Debian: apt-get install slurm-wlm munge"
    return path


def _stop(pid_file):
    with suppress(FileNotFoundError, psutil.NoSuchProcess):
        daemon = psutil.Process(int(pid_file.read_text()))
        daemon.terminate()
        wait_until(lambda: daemon.status() == psutil.STATUS_ZOMBIE)
