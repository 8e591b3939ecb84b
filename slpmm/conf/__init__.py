"""The Hydra config groups. The first line of each file is what `slpmm list` says of it."""

from pathlib import Path

from slpmm.base import released
from slpmm.base.errors import InputError

FOLDER = Path(__file__).parent
GROUPS = ("algorithm", "problem", "experiment")


def options(group: str, folder: Path = FOLDER) -> dict[str, str]:
    """The names in a group, each with its description."""
    found = {}
    for path in sorted((folder / group).glob("*.yaml")):
        first = path.read_text(encoding="utf-8-sig", errors="replace").partition("\n")[0]
        found[path.stem] = first.lstrip("# ") if first.startswith("#") else ""
    return found


def all_options(own: Path | None = None) -> dict[str, dict[str, str]]:
    """Every group's options, with those in a user's folder, which win over built-in ones added later."""
    groups = {group: options(group) for group in GROUPS}
    if own is None:
        return groups
    if not any(options(group, own) for group in GROUPS):
        raise InputError(f"--config-dir {own} holds no algorithm/NAME.yaml, problem/NAME.yaml or experiment/NAME.yaml.")
    for group, packaged in groups.items():
        theirs = options(group, own)
        if clashes := sorted(theirs.keys() & released.NAMES[group]):
            raise InputError(f"{own / group / clashes[0]}.yaml has the name of a built-in {group}. Rename it.")
        packaged |= theirs
    return groups
