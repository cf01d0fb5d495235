import pytest

from epibase import memory
from epibase.errors import InputError


@pytest.mark.parametrize(
    ("membership", "limit_file"),
    [("0::/job/step", "job/memory.max"), ("5:cpu:/\n4:memory:/job", "memory/job/memory.limit_in_bytes")],
)
def test_a_batch_jobs_limit_counts(tmp_path, monkeypatch, membership, limit_file):
    for name, text in {"cgroup": membership, "job/step/memory.max": "max", limit_file: "150000000"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "cgroup")
    with pytest.raises(InputError, match=r"The job needs about 0\.2 GB of memory; 0\.[01] GB is available"):
        memory.require_memory(2e8, what="The job")


def test_a_system_without_cgroups_has_its_own_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "absent")
    assert 2e8 < memory.available_bytes() < 1e14
