from pathlib import Path

from setuptools import Extension, find_packages, setup

NAME = "horus_bridge"


def files(pattern: str) -> list[str]:
    return sorted(str(path) for path in Path().glob(pattern))


setup(
    name=NAME,
    version="0.1.0",
    description="A bridge between ROS 2 and HORUS, and a HORUS-compatible topic library",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed", "shm/_native.pyi", "bridge/*.xml"]},
    ext_modules=[
        Extension(
            f"{NAME}.shm._native",
            sources=files(f"{NAME}/shm/native/*.c"),
            depends=files(f"{NAME}/shm/native/*.h"),
            extra_compile_args=["-O2", "-std=gnu11", "-Wall", "-fvisibility=hidden"],
        )
    ],
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", files("launch/*.launch.py")),
        (f"share/{NAME}/config", files("config/*.yaml")),
        (f"share/{NAME}/deploy", files("deploy/*")),
        (f"share/{NAME}/msg_maps", files("msg_maps/*.yaml")),
        (f"share/{NAME}/msg_maps/isaac", files("msg_maps/isaac/*.yaml")),
        (f"lib/{NAME}", ["scripts/bridge"]),
    ],
    install_requires=["numpy", "msgpack>=1.0", "pyyaml"],
    extras_require={
        "isaac": ["pycapnp>=1.1"],
        "ros": ["ros-rclpy[fastrtps]", "ros-common-interfaces"],
        "test": ["pytest", "pycapnp>=1.1"],
    },
    entry_points={"console_scripts": ["horus-bridge = horus_bridge.cli:main"]},
    zip_safe=False,
)
