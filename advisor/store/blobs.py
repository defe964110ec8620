"""Compressed JSON documents, each stored once however many cycles share it."""

import hashlib
import zlib

import sqlalchemy as sa

from advisor.store.database import Database, DatabaseFailure
from advisor.store.tables import blobs


def put_blob(database: Database, document: str | bytes) -> int:
    data = document.encode() if isinstance(document, str) else document
    digest = hashlib.sha256(data).digest()
    with database.write():
        known: int | None = database.scalar(sa.select(blobs.c.id).where(blobs.c.digest == digest))
        return known or database.insert(blobs, digest=digest, data=zlib.compress(data))


def get_blob(database: Database, blob_id: int) -> bytes:
    try:
        return zlib.decompress(database.scalar(sa.select(blobs.c.data).where(blobs.c.id == blob_id)) or b"")
    except zlib.error:
        raise DatabaseFailure(f"database {database.name}: document {blob_id} is damaged") from None
