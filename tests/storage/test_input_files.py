import pytest

from tvws.errors import InputError
from tvws.storage.input_files import files_in

TEXT = "name;lat\n\u2122 \u20ac5 Caf\xe9\u2019s;39\xb015\n"


@pytest.mark.parametrize(
    ("encoding", "mark"),
    [("cp1252", "")]
    + [
        (name, mark)
        for name in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
        for mark in ("", "\ufeff")
    ],
)
def test_each_documented_encoding_gives_the_same_text_whole_or_in_pieces(tmp_path, encoding, mark):
    (tmp_path / "a").write_bytes((mark + TEXT).encode(encoding))
    [file], notes = files_in(tmp_path / "a"), []
    assert file.read_text(1000, notes) == file.head == "\n".join(file.pieces("\n")) == TEXT
    assert len(notes) == (encoding == "cp1252")


def test_text_that_is_cut_within_a_character_is_refused(tmp_path):
    (tmp_path / "a").write_bytes(TEXT.encode("utf-16")[:-1])
    with pytest.raises(InputError, match="cut short or damaged"):
        files_in(tmp_path / "a")[0].read_text(1000, [])
