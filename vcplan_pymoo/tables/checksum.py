"""Telling a workbook that we wrote from one that has been saved since. A spreadsheet drops our comment as it saves."""

from __future__ import annotations

import hashlib
import io
import zipfile
import zlib


def checksum(archive: zipfile.ZipFile) -> bytes:
    members = repr([(each.filename, each.CRC) for each in archive.infolist()])
    return b"vcplan " + hashlib.sha256(members.encode()).hexdigest().encode()


def is_unedited(content: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return archive.comment == checksum(archive)
    except (zipfile.BadZipFile, zlib.error):
        return False
