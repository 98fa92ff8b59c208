//! Use through a subscription's life. Basic is $10 with 1,000 calls and $0.02 for each beyond. Pro is $50 with 10,000, and
//! $0.01.
//!
//! These tests drive the workflows that call on `usage`, so they lie above those, and not inside it.

mod aggregates;
mod backdating;
mod changes;
mod late;
mod life;
mod prices;
mod watching;
