import pytest

import scwash as sw


@pytest.fixture
def read(tmp_path):
    def read(counts, samples, **options):
        for name, content in {"counts": counts, "samples": samples}.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return sw.read_counts(tmp_path / "counts", str(tmp_path / "samples"), **options)

    return read
