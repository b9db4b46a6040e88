"""Start, restart and stop a launch's processes."""

from __future__ import annotations

import asyncio
import signal
from dataclasses import dataclass

GRACE_S = 10.0  # between SIGINT and SIGKILL


@dataclass(frozen=True)
class Process:
    name: str
    command: list[str]
    environment: dict[str, str]
    respawn_delay_s: float | None
    ends_launch: bool


def supervise(processes: list[Process]) -> None:
    """Return when all have ended. As upstream, a process that fails does not fail the launch."""

    async def run_all() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await asyncio.gather(*(_keep_running(process, stop) for process in processes))

    asyncio.run(run_all())


async def _keep_running(process: Process, stop: asyncio.Event) -> None:
    stopping = asyncio.ensure_future(stop.wait())
    while not stop.is_set():
        child = await asyncio.create_subprocess_exec(*process.command, env=process.environment)
        print(f"[INFO] [{process.name}]: process started with pid [{child.pid}]", flush=True)
        ending = asyncio.ensure_future(child.wait())
        await asyncio.wait([ending, stopping], return_when=asyncio.FIRST_COMPLETED)
        for number in (signal.SIGINT, signal.SIGKILL):
            if child.returncode is None:
                child.send_signal(number)
                await asyncio.wait([ending], timeout=GRACE_S)
        if child.returncode:
            how = f"process has died [pid {child.pid}, exit code {child.returncode}]"
            print(f"[ERROR] [{process.name}]: {how}", flush=True)
        if process.ends_launch:
            stop.set()
        if process.respawn_delay_s is None:
            break
        await asyncio.wait([stopping], timeout=process.respawn_delay_s)
    stopping.cancel()
