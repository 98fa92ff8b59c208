//! The document's table of contents: each API's subjects, and each operation's name, scope and refusals.
//!
//! An operation's id becomes a method of generated clients, so it never changes. Refusals are named by the native API's
//! codes, parted by spaces. Those that any route can give are left out.

mod codes;
mod compatible;
mod entry;
mod native;

pub(super) use entry::{Needs, Operation, Part};
pub(super) use native::{EVENT_TYPES, NATIVE};

pub(super) const PARTS: &[Part] =
    &[NATIVE, compatible::SEATS, compatible::UPGRADE, compatible::WORKSPACE, compatible::TIERS, native::CALLBACKS];
