//! The catalog: as it stands, as forms and as text, and what a new one would do before it is applied.

mod comparison;
mod editor;
mod entries;
mod review;
mod showing;

pub(super) use editor::{review_form, show_form};
pub(super) use review::{review_or_apply, show_text};
pub(super) use showing::show;

pub(super) const HERE: &str = "/console/catalog";
