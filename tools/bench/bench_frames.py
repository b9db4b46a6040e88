"""`slalom check urdf` beside urdfdom's `check_urdf`, and how its time grows with the file."""

from __future__ import annotations

import os
import random
import re
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

from slalom_core import InputError
from slalom_frames import check_urdf

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / os.environ.get("SLALOM_DATA", "../shared/data") / "urdf"
MUTANTS_PER_ROBOT = 300
SLIPS = ("", " ", ",", "\t", "x", "-", ".", "e", "0 ", "nan ")


def urdfdom_rejects(path: Path) -> bool:
    return subprocess.run(["check_urdf", path], capture_output=True).returncode != 0


def we_reject(path: Path) -> bool:
    try:
        return any(finding.is_error for finding in check_urdf(path))
    except InputError:
        return True


def mistype(text: str, rng: random.Random) -> str:
    """Drop or repeat an empty element, or mistype one character of an attribute."""
    if rng.random() < 0.25:
        element = rng.choice(list(re.finditer(r"<\w[^<>]*/>", text)))
        return text[: element.start()] + element[0] * rng.choice((0, 2)) + text[element.end() :]
    attribute = rng.choice(list(re.finditer(r'(\w+)="([^"]+)"', text)))
    group = rng.choice((1, 2, 2))
    place = rng.randrange(*attribute.span(group))
    return text[:place] + rng.choice(SLIPS if group == 2 else "xe") + text[place + 1 :]


def compare_with_urdfdom(scratch: Path) -> None:
    broken = sorted((ROOT / "src/slalom_frames/test/broken_urdf").glob("*.urdf"))
    ours, theirs = sum(bool(check_urdf(path)) for path in broken), sum(map(urdfdom_rejects, broken))
    print(f"broken files flagged: {ours} of {len(broken)} (target: all; check_urdf: {theirs})")

    rng = random.Random(0)
    verdicts: Counter[tuple[bool, bool]] = Counter()
    for robot in [ROOT / "urdf/slalom_car.urdf", *sorted(DATA.glob("real/*.urdf"))]:
        text = re.sub(r"(?s)<!--.*?-->", "", robot.read_text(encoding="utf-8"))
        if "<xacro:" not in text:  # urdfdom does not expand it
            for _ in range(MUTANTS_PER_ROBOT):
                scratch.write_text(mistype(text, rng), encoding="utf-8")
                verdicts[urdfdom_rejects(scratch), we_reject(scratch)] += 1
    print(f"mistyped robots: {verdicts.total()}")
    print(f"  rejected by both:          {verdicts[True, True]}")
    print(f"  by check_urdf alone:       {verdicts[True, False]} (target: 0)")
    print(f"  by slalom check urdf alone: {verdicts[False, True]}")


def real_robots() -> None:
    if not DATA.is_dir():
        print(f"only this project's robots are checked, as there is no {DATA}; set SLALOM_DATA")
    for robot in [*sorted(ROOT.glob("urdf/*.urdf")), *sorted(DATA.glob("real/*.urdf"))]:
        rep, isaac = (
            {f.rule for f in check_urdf(robot, s) if f.is_error} for s in ("rep", "isaac")
        )
        print(f"{robot.stem:28} rep: {len(rep)} errors (target: 0)   isaac: {sorted(isaac)}")


def seconds_to_check(scratch: Path, sensors: int) -> float:
    parts = (
        f'<link name="cam{n}"/><joint name="j{n}" type="fixed">'
        f'<parent link="base_link"/><child link="cam{n}"/></joint>'
        for n in range(sensors)
    )
    scratch.write_text(f'<robot name="r"><link name="base_link"/>{"".join(parts)}</robot>')
    started = time.process_time()
    check_urdf(scratch, "isaac")
    return time.process_time() - started


def main() -> None:
    real_robots()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder) / "robot.urdf"
        ratio = seconds_to_check(scratch, 5000) / seconds_to_check(scratch, 500)
        print(f"time for ten times the links: {ratio:.1f} times (target: about 10)")
        if shutil.which("check_urdf"):
            compare_with_urdfdom(scratch)
        else:
            print("the comparison is skipped: sudo apt install liburdfdom-tools")


if __name__ == "__main__":
    main()
