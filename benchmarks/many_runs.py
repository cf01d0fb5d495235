"""A large ensemble through the command line: its memory, time and disk, and how fast Ctrl-C answers.

python benchmarks/many_runs.py [REPLICATES]      (a million by default; needs about 5 GB of disk, and POSIX)
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HUGE_RUN = "--set population.size=30000000 --set population.initial_exposed=300000 --set days=2000"


def start(options: str, out: Path) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "epitwin", "run", "mendel-m2-v3", *options.split(), "--out", str(out)]
    return subprocess.Popen([*command, "--quiet"], stdout=subprocess.DEVNULL, preexec_fn=hear_ctrl_c)


def hear_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs ignore it


def measure_ensemble(replicates: int, out: Path) -> None:
    began, process = time.perf_counter(), start(f"--replicates {replicates}", out)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    disk = sum(path.stat().st_size for path in out.iterdir())
    print(
        f"{replicates:,} replicates of 400 agents: {peak / 1e9:.2f} GB of memory at most, "
        f"{time.perf_counter() - began:.0f} s ({usage.ru_utime + usage.ru_stime:.0f} s of CPU), "
        f"a result of {disk / 1e9:.2f} GB"
    )


def measure_interrupt(what: str, options: str, out: Path) -> None:
    process = start(options, out)
    time.sleep(10)
    began = time.perf_counter()
    process.send_signal(signal.SIGINT)
    code = process.wait()
    print(f"Ctrl-C {what}: exit {code} after {time.perf_counter() - began:.2f} s")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        start("--replicates 40000", folder / "compiled").wait()
        measure_ensemble(int(sys.argv[1]) if sys.argv[1:] else 1_000_000, folder / "large")
        measure_interrupt("in a large ensemble", "--replicates 1000000", folder / "many")
        measure_interrupt("inside one run of 30 million agents", HUGE_RUN, folder / "huge")


if __name__ == "__main__":
    main()
