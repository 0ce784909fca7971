import bz2
import gzip
import lzma

import pytest

import sparseqp
from sparseqp import FormatError
from sparseqp._io import packing

from .samples import BLEND, assert_same, blend

each_compressor = pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
PADDED = (BLEND + ("*" * 99 + "\n") * 30000).encode()


@each_compressor
@pytest.mark.parametrize("name", ["model", "MODEL.QPS.GZ"])
def test_compression_is_known_by_content(load, compress, name):
    assert_same(load(compress(BLEND.encode()), name), blend())


@each_compressor
def test_truncated_or_damaged_compression(load, compress):
    packed = compress(BLEND.encode())
    with pytest.raises(FormatError, match=r"line \d+: .*truncated"):
        load(packed[:-30])
    with pytest.raises(FormatError, match="damaged"):
        load(packed[:40] + bytes(20) + packed[60:])


@pytest.mark.parametrize("compress", [bytes, gzip.compress])
def test_the_limit_on_a_line(load, compress):
    assert_same(load(compress(b"\n" + b"*" * 2**20 + b"\n" + BLEND.encode())), blend())
    with pytest.raises(FormatError, match="line 2: the line is longer than the limit of 1,048,576"):
        load(compress(b"\n" + b"*" * (2**20 + 1) + b"\n" + BLEND.encode()))


@pytest.mark.parametrize("compress", [bytes, gzip.compress])
def test_the_limit_on_size(load, monkeypatch, compress):
    monkeypatch.setattr(packing, "KEPT_UNMEASURED", packing.CHUNK)
    monkeypatch.setattr(packing, "LARGEST_FILE", len(PADDED))
    assert_same(load(compress(PADDED)), blend())
    with pytest.raises(FormatError, match="larger than the limit"):
        load(compress(PADDED + b"\n"))


def test_what_is_no_file(tmp_path):
    with pytest.raises(FileNotFoundError):
        sparseqp.read(tmp_path / "absent.qps")
    with pytest.raises(sparseqp.InvalidProblem, match="name of a file"):
        sparseqp.read(0)
