//! What a client can ask of the gateway.

use std::ffi::c_char;

use postern_client::{Price, RequestId};

use crate::client::with;
use crate::{Client, Out, Terms, text};

#[inline]
fn queued(request: RequestId, id: Out<u64>) -> i32 {
    if let Some(id) = id {
        id.write(request.0);
    }
    0
}

/// Sends an order under the next free id, and returns 0. Here and in the other requests, the id is
/// put in `*id` unless that is null, and no valid call allocates on a link through shared memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn postern_send(
    client: Option<&mut Client>,
    terms: *const Terms,
    id: Out<u64>,
) -> i32 {
    // SAFETY: the caller vouches for the structure and its strings.
    with(client, |client| Ok(queued(client.send(unsafe { Terms::read(terms) }?)?, id)))
}

/// Sends an order under an id of the strategy's choosing, from 1 to 2^52 - 1. If the gateway has
/// seen that id, nothing is sent, and the answer is a report of `POSTERN_KIND_STATUS`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn postern_send_as(
    client: Option<&mut Client>,
    id: u64,
    terms: *const Terms,
) -> i32 {
    with(client, |client| {
        // SAFETY: the caller vouches for the structure and its strings.
        client.send_as(RequestId(id), unsafe { Terms::read(terms) }?)?;
        Ok(0)
    })
}

/// Cancels an order.
#[unsafe(no_mangle)]
pub extern "C" fn postern_cancel(client: Option<&mut Client>, order: u64, id: Out<u64>) -> i32 {
    with(client, |client| Ok(queued(client.cancel(RequestId(order))?, id)))
}

/// Changes an order's total quantity, its price or both. The one that is null keeps its value.
#[unsafe(no_mangle)]
pub extern "C" fn postern_replace(
    client: Option<&mut Client>,
    order: u64,
    qty: Option<&u64>,
    price: Option<&i64>,
    id: Out<u64>,
) -> i32 {
    let (qty, price) = (qty.copied(), price.copied().map(Price::from_nanos));
    with(client, |client| Ok(queued(client.replace(RequestId(order), qty, price)?, id)))
}

/// Cancels the orders that this client has sent so far in one instrument, or in all if that is
/// null. Each has its own report, and `POSTERN_KIND_DONE` answers once none of them is open.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn postern_cancel_all(
    client: Option<&mut Client>,
    instrument: *const c_char,
    id: Out<u64>,
) -> i32 {
    with(client, |client| {
        // SAFETY: the caller vouches for the string.
        let name =
            (!instrument.is_null()).then(|| unsafe { text::parse("instrument", instrument) });
        Ok(queued(client.cancel_all(name.transpose()?)?, id))
    })
}

/// Sets the price that an instrument's collar and exposure are measured from, if the client is
/// entitled to. `POSTERN_KIND_DONE` answers it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn postern_set_reference(
    client: Option<&mut Client>,
    instrument: *const c_char,
    price: i64,
    id: Out<u64>,
) -> i32 {
    with(client, |client| {
        // SAFETY: the caller vouches for the string.
        let name = unsafe { text::parse("instrument", instrument) }?;
        Ok(queued(client.set_reference(name, Price::from_nanos(price))?, id))
    })
}
