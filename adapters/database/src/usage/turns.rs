//! A customer's turns of use as one short text, so that taking events need not read their whole record.

use jiff::Timestamp;
use prorata_domain::StoreError;

use crate::sql::{broken, from_ms, ms};

pub(crate) fn write_turns(turns: &[Timestamp]) -> String {
    turns.iter().map(|turn| ms(*turn).to_string()).collect::<Vec<_>>().join(" ")
}

pub(super) fn read_turns(text: &str) -> Result<Vec<Timestamp>, StoreError> {
    text.split_ascii_whitespace().map(|turn| from_ms(turn.parse().map_err(broken)?)).collect()
}
