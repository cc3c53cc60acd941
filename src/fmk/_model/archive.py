"""The container: an uncompressed .npz of plain arrays, with one JSON member."""

import io
import json
import math
import os
import re
import secrets
import stat
import zipfile
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np

from .._runtime.types import Array

FORMAT, TRAJECTORY_FORMAT = "fmk.FunctionalKMeans", "fmk.TrajectoryMixture"
VERSION = 6
_METADATA = "metadata.json"
_ZIP_MAGIC = b"PK\x03\x04"
# What zipfile and json raise on bytes that make no sense.
_NONSENSE = (
    zipfile.BadZipFile,
    ArithmeticError,
    EOFError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


Target: TypeAlias = str | os.PathLike[str] | IO[bytes]
# A name may hold a lone surrogate, which is no valid Unicode. The file spells it out after a mark.
_SURROGATE, _SPELT_OUT = re.compile("[\ud800-\udfff]"), re.compile("\ufffd(d[89a-f][0-9a-f]{2})")
_CHUNK_BYTES = 2**24


class _OtherFormatError(Exception):
    pass


def write(
    where: Target, metadata: dict[str, Any], arrays: dict[str, Array], kind: str = FORMAT
) -> None:
    """Write beside the target and rename, so that a failure leaves the old file as it was."""
    metadata = {"format": kind, "version": VERSION, "arrays": sorted(arrays), **metadata}
    if not isinstance(where, str | os.PathLike):
        _require_binary(where, "write")
        _write_whole(where, _as_bytes(metadata, arrays))
        return
    path = Path(where)
    if path.exists() and not path.is_file():  # a rename would replace a pipe or a device
        path.write_bytes(_as_bytes(metadata, arrays))
        return
    target = path.resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save to {path}: create the folder {path.parent} first")
    scratch = target.with_name(f".fmk-{secrets.token_hex(8)}.tmp")
    # A kill can leave the scratch file behind, so it is never more open than the target.
    mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else 0o666
    try:
        with open(scratch, "xb", opener=partial(os.open, mode=mode)) as file:
            _write_members(file, metadata, arrays)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            scratch.chmod(mode)  # which the umask may have narrowed
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def _as_bytes(metadata: dict[str, Any], arrays: dict[str, Array]) -> bytes:
    """For a target in which a zip cannot seek."""
    _write_members(buffer := io.BytesIO(), metadata, arrays)
    return buffer.getvalue()


def _write_whole(stream: Any, data: bytes) -> None:
    """A raw stream may take only a part, or nothing. Any other writes all of it, or raises."""
    if not isinstance(stream, io.RawIOBase):
        stream.write(data)
        return
    rest = memoryview(data)
    while rest:
        if not (count := stream.write(rest)):
            raise BlockingIOError("the stream took only a part of the model; pass one that blocks")
        rest = rest[count:]


def _write_members(file: IO[bytes], metadata: dict[str, Any], arrays: dict[str, Array]) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        text = json.dumps(metadata, indent=1, ensure_ascii=False)
        text = _SURROGATE.sub(lambda found: f"\ufffd{ord(found[0]):x}", text)
        archive.writestr(zipfile.ZipInfo(_METADATA), text)
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as out:
                plain = np.asarray(array, order="C")
                np.lib.format.write_array(out, plain, (1, 0), allow_pickle=False)


def read(where: Target) -> tuple[dict[str, Any], dict[str, Array]]:
    """A file object is read from its position to its end, and is left open."""
    with Path(where).open("rb") if isinstance(where, str | os.PathLike) else _copied(where) as file:
        magic = file.read(len(_ZIP_MAGIC))
        try:
            if not _ZIP_MAGIC.startswith(magic):
                raise _OtherFormatError("is not an fmk model file; load what model.save wrote")
            n_bytes = file.seek(0, os.SEEK_END)
            with zipfile.ZipFile(file) as archive:
                return _read_members(archive, n_bytes)
        except _OtherFormatError as error:
            raise ValueError(f"{_name_of(where)} {error}") from None
        except _NONSENSE as error:
            raise damaged(where, error) from error


def _require_binary(file: object, method: str) -> None:
    if isinstance(file, io.TextIOBase) or not hasattr(file, method):
        raise TypeError(
            "a model needs a path, or a file that is open in binary mode; got "
            f"{type(file).__name__}. For bytes, use io.BytesIO"
        )


def _copied(file: IO[bytes]) -> IO[bytes]:
    """A stream may be unable to seek, as a zip must. One that is no zip is not read to its end."""
    _require_binary(file, "read")
    copy = io.BytesIO()
    while chunk := file.read(_CHUNK_BYTES):
        copy.write(chunk)
        if not _ZIP_MAGIC.startswith(copy.getbuffer()[: len(_ZIP_MAGIC)].tobytes()):
            break
    copy.seek(0)
    return copy


def _name_of(where: Target) -> str:
    return os.fspath(where) if isinstance(where, str | os.PathLike) else "the file object"


def damaged(where: Target, cause: Exception) -> ValueError:
    return ValueError(
        f"{_name_of(where)} is truncated or damaged ({cause}); restore it, or save it again"
    )


def _read_members(
    archive: zipfile.ZipFile, n_bytes: int
) -> tuple[dict[str, Any], dict[str, Array]]:
    if _METADATA not in archive.namelist():
        raise _OtherFormatError(f"is not an fmk model file: it has no {_METADATA}")
    members = archive.infolist()
    if any(member.compress_type != zipfile.ZIP_STORED for member in members):
        raise ValueError("a member is compressed")
    if (claimed := sum(max(m.file_size, m.compress_size) for m in members)) > n_bytes:
        raise ValueError(f"it claims a size of {claimed:,} bytes, but has {n_bytes:,}")

    metadata = json.loads(_SPELT_OUT.sub(r"\\u\1", archive.read(_METADATA).decode()))
    if not isinstance(metadata, dict) or metadata.get("format") not in (FORMAT, TRAJECTORY_FORMAT):
        raise _OtherFormatError("is not an fmk model file: its metadata names another format")
    version = metadata.get("version")
    if isinstance(version, int) and version > VERSION:
        raise _OtherFormatError(
            f"has the newer format version {version}, but this fmk stops at {VERSION}; upgrade it"
        )
    if version not in range(1, VERSION + 1):
        raise ValueError(f"its format version is {version!r}")

    arrays = {}
    for member in members:
        if member.filename != _METADATA:
            with archive.open(member) as stream:
                arrays[member.filename.removesuffix(".npy")] = _read_array(stream, member)
    if sorted(arrays) != metadata.get("arrays"):
        raise ValueError("its arrays are not the ones that it lists")
    return metadata, arrays


def _read_array(stream: IO[bytes], member: zipfile.ZipInfo) -> Array:
    if np.lib.format.read_magic(stream) != (1, 0):
        raise ValueError(f"{member.filename} has an unknown header")
    try:
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    except Exception as error:  # NumPy evaluates the header, and nonsense can raise anything
        raise ValueError(f"{member.filename} has a header that makes no sense") from error
    if dtype.kind not in "fiubmM":
        raise ValueError(f"{member.filename} holds {dtype}, not plain numbers")
    if math.prod(shape) * dtype.itemsize != member.file_size - stream.tell():
        raise ValueError(f"{member.filename} claims shape {shape}, which is not its size")
    stream.seek(0)
    array = np.lib.format.read_array(stream, allow_pickle=False)
    return np.asarray(array, dtype.newbyteorder("="), order="C")
