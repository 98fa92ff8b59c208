//! An email in the making, and the words that several of them share.

use crate::model::Card;

/// What an email says, without its greeting and signature.
pub(super) struct Message {
    pub(super) subject: String,
    pub(super) paragraphs: Vec<String>,
}

impl Message {
    pub(super) fn about(subject: impl Into<String>) -> Self {
        Self { subject: subject.into(), paragraphs: Vec::new() }
    }

    pub(super) fn say(mut self, paragraph: impl Into<String>) -> Self {
        self.paragraphs.push(paragraph.into());

        self
    }

    /// The address has a line to itself, so that every mail program makes a link of it.
    pub(super) fn link(self, invitation: &str, url: &str) -> Self {
        self.say(format!("{invitation}\n{url}"))
    }
}

/// Such as `card ending in 4242`.
pub(super) fn name_of(card: &Card) -> String {
    card.last4.as_ref().map_or("saved card".to_owned(), |last4| format!("card ending in {last4}"))
}
