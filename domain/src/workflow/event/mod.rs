//! Events, and the webhooks and emails that follow from them.

mod crovver;
mod mail;
mod milestones;
mod payload;
mod publish;
mod test_webhook;

pub(crate) use publish::publish;
pub(crate) use test_webhook::test_webhook;
