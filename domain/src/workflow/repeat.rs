//! Keeps a request that arrives twice from acting twice.
//!
//! A stored reply cannot guard that alone, since a request may fail, or its node die, after its commit.
//! So the customer's own record remembers their latest requests.

use uuid::Uuid;

use super::account::Account;
use crate::model::Caller;
use crate::value::Result;

/// Does `act` unless this request has done it before, and returns the id of what it made.
pub(super) fn once(
    account: &mut Account,
    caller: &Caller,
    act: impl FnOnce(&mut Account) -> Result<Uuid>,
) -> Result<Uuid> {
    let Some(request) = caller.request() else { return act(account) };
    if let Some(made) = account.customer.result_of(request) {
        return Ok(made);
    }

    let made = act(account)?;
    account.edit_customer().remember(request, made);

    Ok(made)
}
