import pytest

from jointwear_edge.files import atomic_path, write_atomic


@pytest.fixture
def path(tmp_path):
    (tmp_path / "model.jwb").write_text("old")
    return tmp_path / "model.jwb"


def test_the_old_file_is_replaced_and_never_written_into(path):
    with path.open() as reader:
        write_atomic(path, "newer")
        assert (reader.read(), path.read_text()) == ("old", "newer")
    assert list(path.parent.iterdir()) == [path]


def test_a_failure_leaves_only_the_old_file(path):
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]
