"""The messages, as docs/clients/client-protocol.md gives them. Nothing in this directory uses
Postern's code or its schema, so that a gap in the page shows as a failure."""

import struct
from collections import namedtuple

NULL_16, NULL_32, NULL_64, NULL_PRICE = 2**16 - 1, 2**32 - 1, 2**64 - 1, -(2**63)
HEADER = struct.Struct("<4H")
SCHEMA, VERSION = 20561, 2

OPERATOR = "operatorId:20s location:5s manual:B"
# What a request says to leave the operator to the client's configuration.
NO_OPERATOR = {"operatorId": b"", "location": b"", "manual": 255}
FULL_ORDER = (
    "request:Q price:q qty:Q instrument:24s sentAt:Q retryAge:I side:B tif:B stop:q "
    f"display:I expiry:H account:12s orderType:B {OPERATOR}"
)

# Each message's template, and its fields in order with their formats.
LAYOUTS = {
    "Hello": (1, "client:24s instance:Q journal:Q epoch:I position:Q"),
    "Welcome": (2, "journal:Q nextOrder:Q nextChange:Q"),
    "Denied": (3, "retry:B"),
    "Progress": (4, "epoch:I position:Q"),
    "Challenge": (5, "nonce:32s"),
    "Proof": (6, "digest:32s"),
    "NewOrder": (10, "request:Q price:q qty:Q instrument:24s retryAge:I side:B tif:B sentAt:Q"),
    "Cancel": (11, f"request:Q order:Q retryAge:I sentAt:Q {OPERATOR}"),
    "Replace": (12, f"request:Q order:Q price:q qty:Q retryAge:I sentAt:Q {OPERATOR}"),
    "FullOrder": (13, FULL_ORDER),
    "CancelAll": (14, "request:Q below:Q instrument:24s sentAt:Q retryAge:I"),
    "Reference": (15, "request:Q price:q instrument:24s sentAt:Q retryAge:I"),
    "MinQtyOrder": (16, f"{FULL_ORDER} minQty:I"),
    "Report": (
        20,
        "position:Q time:Q request:Q order:Q price:q qty:Q filled:Q leaves:Q venueId:Q "
        "instrument:24s tradeId:Q tradeQty:q tradePrice:q stream:Q number:Q limit:q value:q "
        "epoch:I session:B kind:B state:B side:B tif:B cancelling:B replacing:B cause:B "
        "copyOf:H stop:q display:I expiry:H account:12s orderType:B minQty:I",
    ),
}


def _compile(name, layout):
    names, formats = zip(*(field.split(":") for field in layout.split()), strict=True)
    return struct.Struct("<" + "".join(formats)), namedtuple(name, [*names, "text"])


CODECS = {template: _compile(name, layout) for name, (template, layout) in LAYOUTS.items()}


def encode(name, **fields):
    template = LAYOUTS[name][0]
    block, message = CODECS[template]
    if "manual" in message._fields:
        fields = NO_OPERATOR | fields
    values = message(**fields, text=None)[:-1]
    return HEADER.pack(block.size, template, SCHEMA, VERSION) + block.pack(*values)


def decode(data):
    """A message's name and fields, or two Nones for one that is newer than this client."""
    length, template, schema, _ = HEADER.unpack_from(data)
    assert schema == SCHEMA
    if template not in CODECS:
        return None, None
    block, message = CODECS[template]
    rest = data[HEADER.size + length :]
    text = rest[2 : 2 + int.from_bytes(rest[:2], "little")]
    return message.__name__, message(*block.unpack_from(data, HEADER.size), text)
