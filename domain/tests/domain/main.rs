//! Tests of the crate as a whole. Each rule's own tests stand beside it in `src`.

mod documents;
mod layers;
mod source;
