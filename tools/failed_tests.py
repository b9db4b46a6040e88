"""Print the tests that failed in colcon's results, after the pages of output that hide them.

Usage: failed_tests.py BUILD_FOLDER
"""

from __future__ import annotations

import sys
from pathlib import Path
from xml.etree import ElementTree


def main() -> None:
    print("\nFailed tests:")
    for path in sorted(Path(sys.argv[1]).glob("*/pytest.xml")):
        cases = list(ElementTree.parse(path).iter("testcase"))
        if not cases:
            print(f"  {path.parent.name}: no test was collected")
        for case in cases:
            if case.find("failure") is not None or case.find("error") is not None:
                print(f"  {path.parent.name}: {case.get('classname')}::{case.get('name')}")


if __name__ == "__main__":
    main()
