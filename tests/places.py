"""Where the tests find their files."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "data"
# Other programs' files, which may not be copied into the project. Tests skip without them.
FOREIGN = ROOT.parent / "shared" / "data" / "foreign"
