"""`slpmm list` and `slpmm data`."""

from argparse import Namespace

from slpmm import conf
from slpmm.base.errors import InputError, MissingDataError, unknown


def list_configs(arguments: Namespace) -> int:
    for group, options in conf.all_options(arguments.config_dir).items():
        print(f"{group}s")
        for name, description in options.items():
            print(f"  {name:<21} {description}")
    return 0


def data(arguments: Namespace) -> int:
    from slpmm.datasets.named.downloads import data_folder, fetch, inventory

    entries = {entry.name: entry for entry in inventory()}
    if arguments.action is None:
        print(f"Data folder: {data_folder()} (SLPMM_DATA changes it)")
        for entry in entries.values():
            print(f"  {entry.name:<15} {'present' if entry.present else 'missing':<8} {entry.credit}")
        return 0
    if not arguments.names:
        raise InputError(f"Name what to fetch: {', '.join(entries)}.")
    for name in arguments.names:
        if name not in entries:
            raise unknown("data set", name, entries)
    missing = []
    for name in arguments.names:
        try:
            fetch(name)
            print(f"{name}: present ({entries[name].source})")
        except MissingDataError as error:
            missing.append(str(error))
    if missing:
        raise MissingDataError("\n".join(missing))
    return 0
