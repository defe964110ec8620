"""A private PostgreSQL cluster from the system's binaries, on a free loopback port."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import pytest

from tests.support.waiting import free_port, wait_for


def _binaries():
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    initdb = debian[-1] if debian else shutil.which("initdb")
    if initdb is None:
        pytest.skip("PostgreSQL is not installed (Debian: apt-get install postgresql)")
    return Path(initdb).resolve().parent


def _runs(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


class Postgres:
    """The role `advisor` needs no password; any other role does."""

    def __init__(self, folder, binaries):
        self.port = free_port()
        self._data = folder / "data"
        self._binaries = binaries
        self._numbers = itertools.count(1)
        self._server = None
        self._options = {"cwd": folder, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:
            # PostgreSQL refuses to run as root.
            shutil.chown(folder, "nobody")
            self._options |= {"user": "nobody", "extra_groups": []}
        initdb = [
            binaries / "initdb",
            "-D",
            self._data,
            "-U",
            "advisor",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        ]
        subprocess.run([*initdb, "-A", "trust"], check=True, **self._options)
        rules = "host all advisor 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
        (self._data / "pg_hba.conf").write_text(rules)

    def start(self):
        options = [f"--port={self.port}", "--listen_addresses=127.0.0.1", "--unix_socket_directories="]
        options += [
            "--fsync=off",
            "--autovacuum=off",
            "--shared_buffers=16MB",
            "--timezone=America/Sao_Paulo",
        ]
        command = [self._binaries / "postgres", "-D", self._data, *options]
        self._server = subprocess.Popen(command, stderr=subprocess.DEVNULL, **self._options)
        wait_for(self._answers, "PostgreSQL to start")

    def stop(self):
        if self._server is not None:
            self._server.send_signal(signal.SIGINT)
            self._server.wait(timeout=90)
            self._server = None

    def crash(self):
        """What it had not yet written out is lost."""
        processes = self._processes()
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self._server.wait()
        wait_for(lambda: not any(map(_runs, processes)), "PostgreSQL to end")
        self._server = None

    @contextmanager
    def frozen(self, name=""):
        """All its processes, or those with this name, keep their sockets open and do nothing."""
        stopped = []
        try:
            for process in self._processes():
                with suppress(psutil.NoSuchProcess):
                    if name in " ".join(process.cmdline()):
                        process.suspend()
                        stopped.append(process)
            assert stopped
            yield
        finally:
            for process in stopped:
                with suppress(psutil.NoSuchProcess):
                    process.resume()

    def _processes(self):
        server = psutil.Process(self._server.pid)
        return [server, *server.children()]

    def restart(self):
        self.stop()
        self.start()

    def url(self, database, user="advisor"):
        return f"postgresql://{user}@127.0.0.1:{self.port}/{database}"

    def execute(self, statement):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self):
        """The URL of a new, empty database."""
        name = f"test_{next(self._numbers)}"
        self.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def new_schema(self):
        """A URL that leads to an empty schema. Far quicker than a database."""
        name = f"test_{next(self._numbers)}"
        self.execute(f"CREATE SCHEMA {name}")
        return f"{self.url('postgres')}?options=-csearch_path%3D{name}"

    def _answers(self):
        assert self._server.poll() is None, "PostgreSQL stopped while starting"
        try:
            self.execute("SELECT 1")
        except psycopg.OperationalError:
            return False
        return True


@contextmanager
def running_postgres():
    binaries = _binaries()
    # Not under pytest's folder, which only its owner may enter.
    with tempfile.TemporaryDirectory(prefix="advisor-postgres-") as folder:
        cluster = Postgres(Path(folder), binaries)
        try:
            cluster.start()
            yield cluster
        finally:
            cluster.stop()
