import pytest

pytest.register_assert_rewrite("harness")


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    """Each test works in its own folder, where results land by default."""
    monkeypatch.chdir(tmp_path)
