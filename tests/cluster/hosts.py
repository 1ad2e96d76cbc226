"""Two hosts made of namespaces, each with its own name, processes and /dev/shm, and one cable between them."""

import subprocess
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import psutil

from tests.cluster.private_slurm import wait_for

ADDRESSES = {"alpha": "10.77.0.1", "beta": "10.77.0.2"}  # no route leads out of the pair


@dataclass
class Host:
    name: str
    holder: subprocess.Popen
    pid: int  # of its first process, as this machine sees it

    def enter(self, *words):
        return ["nsenter", "--target", str(self.pid), "--net", "--uts", "--mount", "--ipc", "--pid", *map(str, words)]

    def do(self, *words):
        return subprocess.run(self.enter(*words), check=True, capture_output=True, text=True, timeout=60).stdout

    def received_bytes(self):
        (line,) = (line for line in self.do("cat", "/proc/net/dev").splitlines() if "cable:" in line)
        return int(line.partition(":")[2].split()[0])

    def kill(self):
        """All its processes end with the first."""
        self.holder.kill()
        self.holder.wait()


@contextmanager
def two_hosts(folder):
    """Yields them, and a program that takes the place of ssh."""
    names = folder / "hosts"
    names.write_text("127.0.0.1 localhost\n" + "".join(f"{address} {name}\n" for name, address in ADDRESSES.items()))
    with ExitStack() as stack:
        first, second = hosts = [_start(name, names, stack) for name in ADDRESSES]
        ends = [["name", "cable", "netns", str(host.pid)] for host in hosts]
        subprocess.run(["ip", "link", "add", *ends[0], "type", "veth", "peer", *ends[1]], check=True, timeout=60)
        for host in hosts:
            host.do("ip", "address", "add", f"{ADDRESSES[host.name]}/24", "dev", "cable")
            for device in ("lo", "cable"):
                host.do("ip", "link", "set", device, "up")
        wait_for("the cable", lambda: all("state UP" in host.do("ip", "link", "show", "cable") for host in hosts), 30)
        yield first, second, _remote_shell(folder, hosts)


def _start(name, names, stack):
    namespaces = ["--net", "--uts", "--mount", "--ipc", "--pid", "--mount-proc", "--kill-child"]
    holder = subprocess.Popen(["unshare", *namespaces, "sleep", "infinity"], stdin=subprocess.DEVNULL)
    stack.callback(holder.wait)
    stack.callback(holder.kill)
    wait_for(name, lambda: [child.name() for child in psutil.Process(holder.pid).children()] == ["sleep"], 30)
    host = Host(name, holder, psutil.Process(holder.pid).children()[0].pid)
    host.do("hostname", name)
    host.do("mount", "-t", "tmpfs", "tmpfs", "/dev/shm")
    host.do("mount", "-t", "sysfs", "sysfs", "/sys")  # where MPI looks for the network's devices
    host.do("mount", "--bind", names, "/etc/hosts")
    return host


def _remote_shell(folder, hosts):
    """The launcher calls it with options, a host's name and a command, which is quoted for a shell."""
    cases = "".join(f'{host.name}) exec {" ".join(host.enter())} sh -c "$*";;\n' for host in hosts)
    path = folder / "ssh"
    skip_options = 'while [ "${1#-}" != "$1" ]; do shift; done'
    path.write_text(f"#!/bin/sh\n{skip_options}\nname=$1; shift\ncase $name in\n{cases}esac\nexit 255\n")
    path.chmod(0o755)
    return path
