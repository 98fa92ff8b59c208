//! The email about a VAT id that its registry does not know.

use super::message::Message;
use crate::model::Customer;

pub(super) fn invalid(customer: &Customer) -> Option<Message> {
    let id = &customer.vat_check.as_ref()?.id;

    let message = Message::about("Your VAT id could not be confirmed")
        .say(format!("VIES, the EU's register of VAT ids, does not list {id} as valid."))
        .say("Until it does, or you give us another, we bill you as a buyer without one, with any VAT that is due.");

    Some(message)
}
