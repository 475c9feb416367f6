"""The digest of the code, which decides whether stored rows can be reused."""

import pytest

from pzbf.scenarios import fingerprint


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("solvers/x.py", True),
        ("world/table.csv", True),
        ("formats/deep/kernel.so", True),
        ("new_layer/x.py", True),
        ("solvers/__pycache__/x.nbi", False),
        ("report/x.py", False),
    ],
)
def test_the_source_digest_follows_every_file_that_can_change_a_row(tmp_path, monkeypatch, name, counts):
    (tmp_path / name).parent.mkdir(parents=True)
    monkeypatch.setattr(fingerprint, "PACKAGE", tmp_path)
    digests = []
    for source in (b"a = 1\n", b"a = 1\r\n", b"a = 2\n"):
        (tmp_path / name).write_bytes(source)
        digests.append(fingerprint.source_digest.__wrapped__())
    assert digests[0] == digests[1] and (digests[1] != digests[2]) == counts


@pytest.mark.parametrize(
    ("edited", "counts"),
    [
        (
            '"""Others."""\n\n\ndef f(x):\n  # a remark\n  return (\n  x + 1,\n  "# a",\n  )\n',
            False,
        ),
        ('def f(x):\n    """Now with a docstring."""\n    return x + 1, "# a"  # and a remark\n', False),
        ('def f(x):\n    return x + 1.0, "# a"\n', True),
        ('def f(x):\n    return x + 1, "# b"\n', True),
    ],
)
def test_the_source_digest_ignores_comments_docstrings_and_layout(tmp_path, monkeypatch, edited, counts):
    monkeypatch.setattr(fingerprint, "PACKAGE", tmp_path)
    (tmp_path / "__pycache__").mkdir()
    digests = []
    for source in ('"""Words."""\ndef f(x):\n    return x + 1, "# a"\n', edited):
        (tmp_path / "x.py").write_text(source)
        digests.append(fingerprint.source_digest.__wrapped__())
    assert (digests[0] != digests[1]) == counts
    (kept,) = (tmp_path / "__pycache__").iterdir()
    for damaged in (kept.read_bytes(), kept.read_bytes()[:-3], b"\xff\x00"):
        kept.write_bytes(damaged)
        assert fingerprint.source_digest.__wrapped__() == digests[1]


@pytest.mark.parametrize("name", ["python", "numpy", "highspy"])
def test_the_code_digest_follows_the_versions(monkeypatch, name):
    before = fingerprint.code_digest()
    monkeypatch.setitem(fingerprint.versions(), name, "0.0")
    assert fingerprint.code_digest.__wrapped__() != before
