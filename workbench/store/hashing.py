"""One way to hash a document, so that equal content has an equal hash on any database."""

import hashlib
import json


def digest(document: object) -> str:
    text = json.dumps(document, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()
