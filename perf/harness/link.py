"""Two hosts on this machine, in network namespaces, with a link of limited rate between them."""

import os
import shlex
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from .machine import Machine, RunError

# Set aside for documentation. The namespaces have no route to anywhere else.
NETWORK = "192.0.2.0/24"
ADDRESSES = ("192.0.2.1", "192.0.2.2")
EAGER_LIMIT = 65536  # Open MPI's default over TCP.
MTU = 9000
ETHERNET_HEADER = 14
IP_AND_TCP_HEADERS = 52


def require_namespaces() -> None:
    if os.geteuid() != 0 or not all(map(shutil.which, ("ip", "tc", "unshare", "taskset"))):
        raise RunError("the link needs root, iproute2 and util-linux; choose other --parts")
    if len(os.sched_getaffinity(0)) < len(ADDRESSES):
        raise RunError("the link needs a core for each of its two hosts; choose other --parts")


def on_host(namespace: str, core: int) -> list[str]:
    """What starts a command there. A name of its own keeps MPI from using shared memory."""
    rename = ["unshare", "--uts", "sh", "-c", 'hostname "$0" && exec "$@"', namespace]
    return ["ip", "netns", "exec", namespace, "taskset", "-c", str(core), *rename]


@contextmanager
def linked_hosts(machine: Machine, bandwidth: float, scratch: Path) -> Iterator[Machine]:
    """A machine that puts one rank on each host. `bandwidth` is in bytes of payload a second."""
    names = [f"starinv-{os.getpid()}-{host}" for host in range(len(ADDRESSES))]
    bits = round(8 * bandwidth * (MTU + ETHERNET_HEADER) / (MTU - IP_AND_TCP_HEADERS))
    with ExitStack() as cleanup:
        for name in names:
            machine.run(["ip", "netns", "add", name])
            cleanup.callback(machine.run, ["ip", "netns", "delete", name])
        peer = ["peer", "name", "wire", "netns", names[1]]
        machine.run(["ip", "-n", names[0], "link", "add", "wire", "type", "veth", *peer])
        for name, address in zip(names, ADDRESSES, strict=True):
            machine.run(["ip", "-n", name, "address", "add", f"{address}/24", "dev", "wire"])
            machine.run(["ip", "-n", name, "link", "set", "wire", "mtu", MTU, "up"])
            machine.run(["ip", "-n", name, "link", "set", "lo", "up"])
            # The queue holds all that TCP can have in flight, so that nothing is dropped.
            bucket = ["tbf", "rate", f"{bits}bit", "burst", "128kb", "limit", "32mb"]
            machine.run(["tc", "-n", name, "qdisc", "add", "dev", "wire", "root", *bucket])

        first, second = map(on_host, names, sorted(os.sched_getaffinity(0)))
        agent = scratch / "second-host"  # In the place of ssh.
        agent.write_text(f'#!/bin/sh\nshift\nexec {shlex.join(second)} sh -c "$*"\n')
        agent.chmod(0o755)
        settings = {
            "plm_rsh_agent": agent,
            "pml": "ob1",
            "btl": "tcp,self",
            "btl_tcp_if_include": NETWORK,
            "oob_tcp_if_include": NETWORK,
        }
        mpirun = ["mpirun", "--host", ",".join(ADDRESSES), "--bind-to", "none", "-n", "2"]
        mpirun += [str(word) for setting in settings.items() for word in ("--mca", *setting)]
        yield replace(machine, launcher=shlex.join(first + mpirun))
