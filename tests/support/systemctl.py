"""Stands in for systemctl, where no systemd runs. It carries out the real units, under $ADVISOR_ROOT."""

import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

ROOT = os.environ.get("ADVISOR_ROOT", "")


def under_root(text, root):
    return re.sub(r"(?<![\w/])(/(?:etc|opt|var)/)", rf"{root}\1", text)


def values(unit, key):
    name = unit if "." in unit else f"{unit}.service"
    text = Path(ROOT, "etc/systemd/system", name).read_text()
    found = re.findall(rf"^{key}=(.*)", under_root(text, ROOT), re.M)
    return [value.replace("%%", "%").replace("$$", "$") for value in found]


def environment_of(unit):
    files = [Path(name.removeprefix("-")) for name in values(unit, "EnvironmentFile")]
    lines = [line for file in files if file.exists() for line in shlex.split(file.read_text())]
    return os.environ | dict(line.split("=", 1) for line in lines)


def pid_of(unit):
    try:
        pid = int(Path(ROOT, f"{unit}.pid").read_text())
        return None if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z" else pid
    except OSError:
        return None


def start(unit):
    if unit == "prometheus":
        subprocess.run(["promtool", "check", "config", f"{ROOT}/etc/prometheus/prometheus.yml"], check=True)
        return
    commands = [shlex.split(line) for line in values(unit, "ExecStart")]
    if unit.endswith(".timer") or pid_of(unit):
        return
    options = {"cwd": values(unit, "WorkingDirectory")[0], "env": environment_of(unit)}
    if values(unit, "Type") == ["oneshot"]:
        for command in commands:
            subprocess.run(command, check=True, **options)
        return
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as told, Path(ROOT, "journal").open("a") as journal:
        told.bind(f"\0advisor-test-{os.getpid()}")
        told.settimeout(200)
        options["env"]["NOTIFY_SOCKET"] = f"@advisor-test-{os.getpid()}"
        streams = {"stdin": subprocess.DEVNULL, "stdout": journal, "stderr": journal}
        service = subprocess.Popen(commands[0], start_new_session=True, **streams, **options)
        Path(ROOT, f"{unit}.pid").write_text(str(service.pid))
        assert told.recv(1000).startswith(b"READY=1")


def stop(unit):
    if pid := pid_of(unit):
        os.kill(pid, signal.SIGTERM)
        while pid_of(unit):
            time.sleep(0.05)


ACTIONS = {
    "daemon-reload": (),
    "enable": (start,),
    "start": (start,),
    "stop": (stop,),
    "restart": (stop, start),
    "reload": (lambda unit: os.kill(pid_of(unit), signal.SIGHUP),),
    "is-active": (lambda unit: sys.exit(0 if pid_of(unit) else 3),),
}

if __name__ == "__main__":
    action, *units = (word for word in sys.argv[1:] if not word.startswith("-"))
    for unit in units:
        for step in ACTIONS[action]:
            step(unit)
