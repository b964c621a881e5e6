"""Builds the interface packages that the tests need and PyPI lacks: build.py PREFIX.

Each folder here holds the interfaces of one package. All but gripper_msgs and winch_msgs have the
field lists of the upstream package of that name. horus_msgs comes from `horus-bridge gen-msgs`.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np

NEEDS = "builtin_interfaces std_msgs geometry_msgs"
MANIFEST = """<package format="3">
<name>{name}</name><version>0.0.0</version><description>For tests</description>
<maintainer email="maintainers@horus-bridge.invalid">horus_bridge maintainers</maintainer>
<license>Apache-2.0</license><member_of_group>rosidl_interface_packages</member_of_group>
<export><build_type>ament_cmake</build_type></export>
</package>
"""
CMAKE = """cmake_minimum_required(VERSION 3.16)
project({name})
foreach(package ament_cmake rosidl_default_generators {needs})
  find_package(${{package}} REQUIRED)
endforeach()
rosidl_generate_interfaces({name} {files} DEPENDENCIES {needs})
ament_package()
"""


def write_packages(source):
    subprocess.run(
        [sys.executable, "-m", "horus_bridge", "gen-msgs", source],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    for folder in Path(__file__).parent.glob("*_msgs"):
        package = source / folder.name
        places = {path: f"{path.suffix[1:]}/{path.name}" for path in folder.iterdir()}
        for path, place in places.items():
            (package / place).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, package / place)
        files = " ".join(sorted(places.values()))
        (package / "package.xml").write_text(MANIFEST.format(name=folder.name))
        (package / "CMakeLists.txt").write_text(
            CMAKE.format(name=folder.name, files=files, needs=NEEDS)
        )


def repair_wheels():
    """The ROS wheels name include folders of the machine that built them."""
    headers = f"{sysconfig.get_path('include')};{np.get_include()}"
    for path in Path(sys.prefix).glob("share/*/cmake/*generator_pyExport.cmake"):
        path.write_text(re.sub(r'"/opt/python/[^"]*"', lambda _: f'"{headers}"', path.read_text()))


def build(package, prefix):
    environment = os.environ | {
        "AMENT_PREFIX_PATH": sys.prefix,
        "CMAKE_PREFIX_PATH": sys.prefix,
        "MAKEFLAGS": f"-j{os.cpu_count()}",
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
    }
    command = [sys.executable, "-m", "colcon", "build", "--merge-install", "--install-base", prefix]
    command += ["--base-paths", package, "--cmake-args", f"-DPython3_EXECUTABLE={sys.executable}"]
    command += [f"-DCMAKE_PROJECT_INCLUDE={Path(__file__).resolve().with_name('unity.cmake')}"]
    print(f"Building {package.name}, which can take some minutes.", flush=True)
    result = subprocess.run(
        command, cwd=package.parent, env=environment, capture_output=True, text=True, check=False
    )
    if result.returncode:
        sys.exit(result.stdout[-4000:] + result.stderr)


def main():
    prefix = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as workspace:
        write_packages(Path(workspace))
        repair_wheels()
        for package in sorted(Path(workspace).iterdir()):
            texts = b"".join(path.read_bytes() for path in sorted(package.rglob("*.*")))
            digest, stamp = hashlib.sha256(texts).hexdigest(), prefix / f"{package.name}.sha256"
            if not stamp.exists() or stamp.read_text() != digest:
                build(package, prefix)
                stamp.write_text(digest)


if __name__ == "__main__":
    main()
