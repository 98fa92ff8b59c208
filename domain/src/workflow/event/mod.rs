//! Events, and the webhooks and emails that follow from them.

mod mail;
mod payload;
mod publish;

pub(crate) use publish::publish;
