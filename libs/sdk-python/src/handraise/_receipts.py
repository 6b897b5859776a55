from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ._errors import InvalidReceipt
from ._json import operation_digest
from ._shown import shown

RECEIPT_TYPE = "handraise-receipt+jwt"


@dataclass(frozen=True)
class Receipt:
    intervention_id: str
    """Remember it until `expires`, to refuse the same receipt a second time."""
    namespace: str
    agent_id: str
    approvers: list[str]
    expires: int
    """In seconds since 1970."""


def verify_receipt(
    receipt: str,
    keys: Mapping[str, Any],
    name: str,
    arguments: Mapping[str, Any],
    *,
    namespace: str | None = None,
    agent_id: str | None = None,
) -> Receipt:
    """Raises `InvalidReceipt` unless just this operation was approved. `keys` is the JSON of /.well-known/jwks.json.

    To refuse a second use, remember `intervention_id` until `expires`. The receipt of an edited call that held a secret
    is refused, because handraise could not check that digest.
    """
    try:
        import jwt
    except ModuleNotFoundError as error:
        error.add_note('verify_receipt needs its extra: pip install "./libs/sdk-python[receipts]"')
        raise

    try:
        header = jwt.get_unverified_header(receipt)
        # The same keys sign resumes, which approve nothing by themselves.
        if header.get("typ") != RECEIPT_TYPE:
            raise InvalidReceipt("This is not a receipt.")
        key = next((each for each in keys["keys"] if each.get("kid") == header.get("kid")), None)
        if key is None:
            raise InvalidReceipt("It was signed with a key that is not among these.")
        # A clock that is behind must not refuse a fresh receipt.
        options: Any = {"require": ["exp", "sub"], "verify_iat": False}
        claims = jwt.decode(receipt, jwt.PyJWK(key).key, algorithms=["EdDSA"], issuer="handraise", options=options)
    except jwt.PyJWTError as error:
        raise InvalidReceipt(str(error)) from error

    digest = operation_digest(name, shown(arguments))
    if claims["operation"] != name or claims["digest"] != digest:
        raise InvalidReceipt("It is for another operation, or for other arguments.")
    if claims.get("shown", digest) != digest:
        raise InvalidReceipt("Its arguments held secrets, so its digest is only the agent's word.")
    for claim, wanted in (("namespace", namespace), ("agent", agent_id)):
        if wanted is not None and claims[claim] != wanted:
            raise InvalidReceipt(f"It is for another {claim}.")
    return Receipt(claims["sub"], claims["namespace"], claims["agent"], claims["approvers"], claims["exp"])
