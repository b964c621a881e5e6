import pytest

from horus_bridge.convert.catalog import Catalog


@pytest.fixture
def load(tmp_path):
    def load(yaml="", **rust):
        files = {"maps.yaml": yaml} | {f"{stem}.rs": text for stem, text in rust.items()}
        for name, text in files.items():
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return Catalog([tmp_path / name for name in files])

    return load
