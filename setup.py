"""Maps the source folders onto the `hitchcock` package and compiles every `*_kernel.py`.

Set HITCHCOCK_BOUNDS_CHECK=1 to build kernels that check each array index. The compiler runs through
ccache or sccache if one is installed, unless CC is set.
"""

import os
import platform
import runpy
import shutil
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

digest_of = runpy.run_path("kernel_digest.py")["digest_of"]

FOLDERS = {
    "modeling": "hitchcock",
    "translators": "hitchcock.translators",
    "backends": "hitchcock.backends",
}
CHECKED = os.environ.get("HITCHCOCK_BOUNDS_CHECK") == "1"
BUILD = Path("build", "checked" if CHECKED else "fast")
INCLUDE = BUILD / "include"
SHARED_RUNTIME = "hitchcock.backends._cython_runtime"

# Kernels that begin with this line are also built for wider vectors; see native/processor.py.
VECTORISED = "# hitchcock: vectorised"
if sys.platform == "win32":
    FLAGS, REORDER_SUMS = ["/O2"], []
    WIDE_FLAGS = {"avx2": ["/arch:AVX2"], "avx512": ["/arch:AVX512"]}
else:
    # Fused multiply-adds would break the compensated sums.
    FLAGS = ["-g0", "-fno-wrapv", "-ffp-contract=off", "-fno-math-errno"]
    FLAGS.append("-O0" if CHECKED else "-O3")  # a checked build is for tests, so it must be quick
    REORDER_SUMS = ["-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"]
    if sys.platform == "linux":  # or GCC gives up on a loop over more than a few arrays
        REORDER_SUMS.append("--param=vect-max-version-for-alias-checks=100")
    WIDE_FLAGS = {
        "avx2": ["-mavx2"],
        "avx512": ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw"],
    }
# On macOS, ARCHFLAGS may ask for a build for another processor than this one.
TARGET = os.environ.get("ARCHFLAGS") or platform.machine().lower()
if CHECKED or "arm" in TARGET or not TARGET.endswith(("x86_64", "amd64")):
    WIDE_FLAGS = {}


def sources(pattern: str) -> list[Path]:
    return sorted(path for folder in FOLDERS for path in Path(folder).rglob(pattern))


def dotted(path: Path) -> str:
    top, *rest = path.with_suffix("").parts
    return ".".join([FOLDERS[top], *rest])


def stage(source: Path, module: str, ending: str = "") -> Path:
    """Copy a file to where its module name says: Cython does not follow `package_dir`."""
    target = INCLUDE.joinpath(*module.split(".")).with_suffix(source.suffix)
    target.parent.mkdir(parents=True, exist_ok=True)
    for folder in target.relative_to(INCLUDE).parents[:-1]:
        (INCLUDE / folder / "__init__.py").touch()
    contents = source.read_bytes() + ending.encode()
    if not target.exists() or target.read_bytes() != contents:
        target.write_bytes(contents)
    return target


def extension(source: Path, module: str, flags: list[str]) -> Extension:
    # A docstring is stored as plain text, so it can be found in a build that this CPU cannot load.
    stamp = f'\n\ndef _built_from():\n    """{digest_of(source, Path())}"""\n'
    return Extension(module, [str(stage(source, module, stamp))], extra_compile_args=flags)


def extensions() -> list[Extension]:
    for declarations in sources("*.pxd"):
        stage(declarations, dotted(declarations))
    found = [
        Extension(SHARED_RUNTIME, [str(BUILD / "_cython_runtime.c")], extra_compile_args=FLAGS)
    ]
    for source in sources("*_kernel.py"):
        if source.read_text(encoding="utf-8").startswith(VECTORISED):
            for suffix, wide in {"": [], **{f"_{k}": v for k, v in WIDE_FLAGS.items()}}.items():
                found.append(
                    extension(source, dotted(source) + suffix, FLAGS + REORDER_SUMS + wide)
                )
        else:
            found.append(extension(source, dotted(source), FLAGS))
    return found


def use_compiler_cache() -> None:
    cache = next(filter(shutil.which, ("ccache", "sccache")), None)
    if cache and (compiler := sysconfig.get_config_var("CC")) and cache not in compiler:
        os.environ.setdefault("CC", f"{cache} {compiler}")


# Cython's worker processes may import this file again.
if __name__ == "__main__":
    use_compiler_cache()
    packages = {dotted(path.parent): path.parent.as_posix() for path in sources("__init__.py")}
    only_lists_files = {"sdist", "egg_info"} & set(sys.argv)
    setup(
        packages=list(packages),
        package_dir=packages,
        ext_modules=cythonize(
            [] if only_lists_files else extensions(),
            nthreads=os.cpu_count(),
            include_path=[str(INCLUDE)],
            shared_utility_qualified_name=SHARED_RUNTIME,
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECKED,
                "initializedcheck": CHECKED,
                "legacy_implicit_noexcept": not CHECKED,
                "wraparound": False,
                "cdivision": True,
                "infer_types": True,
                "auto_pickle": False,
            },
            show_all_warnings=False,
        ),
        options={"build": {"build_base": str(BUILD)}, "build_ext": {"parallel": os.cpu_count()}},
    )
