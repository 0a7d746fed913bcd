"""Running the services of docker-compose.yml as processes, where there is no Docker engine.

Commands, variables, order and health checks are the file's own. Only what a container would isolate is rewritten:
hosts become loopback, ports free ones, and paths lie in a scratch folder.
"""

import os
import pwd
import re
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from graphlib import TopologicalSorter
from pathlib import Path

import pytest
import yaml

from support.services import PATIENCE, ROOT, bare_environment, family, free_ports, kill, living, until

COMPOSE_FILE = ROOT / "docker-compose.yml"
VARIABLE = re.compile(r"\$\{(\w+):([-?])([^}]*)\}")
_PORT = re.compile(r"(?:^|(?<=:))(5432|4200|8786|8787|8790|8080)\b")
_WORKER_PORT = "8790"  # which each replica has to itself


def services(variables):
    def value(match):
        assert match[2] == "-" or variables.get(match[1]), f"{match[1]}: {match[3]}"
        return variables.get(match[1]) or match[3]

    def filled(item):
        if isinstance(item, dict):
            return {key: filled(part) for key, part in item.items()}
        if isinstance(item, list):
            return list(map(filled, item))
        return VARIABLE.sub(value, item) if isinstance(item, str) else item

    return filled(yaml.safe_load(COMPOSE_FILE.read_text())["services"])


class Stack:
    def __init__(self, variables, scratch):
        self.services, self.scratch = services(variables), scratch
        self.ports = dict(zip(("5432", "4200", "8786", "8787", "8080"), free_ports(5), strict=True))
        self.containers = {}

    def up(self):
        needs = {name: service.get("depends_on", {}) for name, service in self.services.items()}
        for name in TopologicalSorter(needs).static_order():
            for needed, how in needs[name].items():
                for container in self.containers[needed]:
                    container.wait_for(how["condition"])
            replicas = int(self.services[name].get("deploy", {}).get("replicas", 1))
            self.containers[name] = [Container(self, name, replica) for replica in range(replicas)]

    def all(self):
        return [container for replicas in self.containers.values() for container in replicas]

    def processes(self):
        return [process for container in self.all() for process in family(container.process.pid)]


class Container:
    def __init__(self, stack, name, replica):
        self.stack, self.service = stack, stack.services[name]
        self.home = stack.scratch / f"{name}-{replica}"
        self.home.mkdir()
        self.ports = stack.ports | {_WORKER_PORT: free_ports(1)[0]}
        given = {key: self._local(value) for key, value in self.service["environment"].items() if value is not None}
        self.options = {"env": bare_environment(self.home) | {"TMPDIR": str(self.home)} | given, "cwd": ROOT}
        if self.service["image"].startswith("postgres:"):
            self._do_as_the_postgres_image()
        with open(self.home / "log", "wb") as log:
            command = list(map(self._local, self.service["command"]))
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **self.options)

    def log(self):
        return (self.home / "log").read_text()

    def execute(self, *command, **more):
        return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **self.options, **more)

    def is_healthy(self):
        kind, *command = self.service["healthcheck"]["test"]
        assert kind == "CMD"
        return self.execute(*map(self._local, command)).returncode == 0

    def wait_for(self, condition):
        if condition == "service_healthy":
            until(lambda: self.process.poll() is not None or self.is_healthy(), self.log)
            assert self.process.poll() is None, self.log()
        elif condition == "service_completed_successfully":
            assert self.process.wait(PATIENCE) == 0, self.log()

    def _local(self, text):
        text = re.sub(r"^/tmp\b", str(self.home), text)
        for mount in self.service.get("volumes", ()):
            if isinstance(mount, dict) and text.startswith(mount["target"]):
                return mount["source"] + text.removeprefix(mount["target"])
        hosts = "|".join(self.stack.services)
        if text not in self.service["command"][:1]:
            text = re.sub(rf"(?:^|(?<=//))(?:{hosts})(?=:|$)", "127.0.0.1", text)
        text = text.replace("0.0.0.0", "127.0.0.1").replace("eth0", "lo")
        return _PORT.sub(lambda port: str(self.ports[port[0]]), text)

    def _do_as_the_postgres_image(self):
        """Its entry point makes the user and the database that the variables name."""
        installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
        if not installed[-1]:
            pytest.skip("needs PostgreSQL")
        variables, password = self.options["env"], self.home / "password"
        variables["PATH"] = f"{Path(installed[-1]).parent}{os.pathsep}{variables['PATH']}"
        variables |= {"PGDATA": str(self.home / "data"), "LC_ALL": "C"}
        password.write_text(variables["POSTGRES_PASSWORD"])
        self.options["cwd"] = self.home
        if os.geteuid() == 0:  # which PostgreSQL refuses to be
            nobody = pwd.getpwnam("nobody")
            self.options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (self.home, password):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
        user = f"--username={variables['POSTGRES_USER']}"
        made = self.execute("initdb", user, f"--pwfile={password}", "--auth=scram-sha-256", "-E", "UTF8", "--no-sync")
        assert made.returncode == 0, made.stderr
        with open(self.home / "data/postgresql.conf", "a") as settings:
            settings.write("unix_socket_directories = ''\nfsync = off\n")
        made = self.execute("postgres", "--single", "postgres", input=f"CREATE DATABASE {variables['POSTGRES_DB']}\n")
        assert made.returncode == 0, made.stderr


@contextmanager
def composed(variables):
    # Not below pytest's folder, which PostgreSQL's user may not enter.
    with tempfile.TemporaryDirectory(prefix="arcstack-compose-", ignore_cleanup_errors=True) as scratch:
        os.chmod(scratch, 0o755)
        stack = Stack(variables, Path(scratch))
        try:
            stack.up()
            yield stack
        finally:
            started = stack.processes()
            for database in stack.containers.get("postgres", ()):
                database.process.send_signal(signal.SIGQUIT)  # at once, but giving back its shared memory
                database.process.wait(PATIENCE)
            kill(started)
            until(lambda: not living(started))
            for container in stack.all():
                container.process.wait()
                print(f"--- {container.home.name}\n{container.log()[-4000:]}")
