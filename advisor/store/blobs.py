"""Compressed JSON documents, each stored once however many cycles share it."""

import hashlib
import zlib
from collections.abc import Collection

import sqlalchemy as sa

from advisor.store.database import Database, DatabaseFailure
from advisor.store.tables import INPUT_PARTS, advice, approvals, blobs, inputs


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


def drop_unused_blobs(database: Database, blob_ids: Collection[int]) -> None:
    """Those of these that nothing refers to any more."""
    links = [advice.c.body, approvals.c.plan, *(inputs.c[part] for part in INPUT_PARTS)]
    database.change(
        blobs.delete().where(
            blobs.c.id.in_(blob_ids), *(~sa.exists().where(link == blobs.c.id) for link in links)
        )
    )
