"""Where the source is, and whether the installed kernels were compiled from it."""

import runpy
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).parents[2]
FOLDERS = {
    "modeling": "hitchcock",
    "translators": "hitchcock.translators",
    "backends": "hitchcock.backends",
}
digest_of = runpy.run_path(str(ROOT / "kernel_digest.py"))["digest_of"]


def module_name(path):
    top, *rest = path.relative_to(ROOT).with_suffix("").parts
    return ".".join([FOLDERS[top], *rest])


def why_stale(source, installed, root=ROOT):
    """What is wrong with the builds of this kernel in the folder `installed`, if anything."""
    builds = {
        variant: path
        for variant in ("", "_avx2", "_avx512")
        for suffix in reversed(EXTENSION_SUFFIXES)
        if (path := installed / f"{source.stem}{variant}{suffix}").exists()
    }
    if "" not in builds:
        return f"{source.name} is not compiled"
    digest = digest_of(source, root).encode()
    stale = [path.name for path in builds.values() if digest not in path.read_bytes()]
    return f"{stale[0]} was compiled from other source" if stale else None


def stale_kernels():
    # No kernel is imported here: one that is stale or uncompiled may not even load.
    installed = Path(find_spec("hitchcock").origin).parent
    for top, package in FOLDERS.items():
        is_in_place = installed == ROOT / "modeling"
        home = ROOT / top if is_in_place else installed.joinpath(*package.split(".")[1:])
        for source in sorted((ROOT / top).rglob("*_kernel.py")):
            if reason := why_stale(source, home / source.parent.relative_to(ROOT / top)):
                yield reason
