//! Who has done something.

use serde::{Deserialize, Serialize};

use crate::value::{KeyId, MemberId};

/// Who acts. It holds their name as it was, since a member can be removed and a key revoked.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Actor {
    #[non_exhaustive]
    Member { id: MemberId, email: String },
    /// `label` is the key's hint, after its name if it has one.
    #[non_exhaustive]
    Key { id: KeyId, label: String },
    /// The customer themselves, with a token.
    Customer,
    /// Whoever runs the server, from the command line.
    Operator,
}

impl Actor {
    /// What the log is filtered by: the id of a member or a key, or else `customer` or `operator`.
    pub fn id(&self) -> String {
        match self {
            Self::Member { id, .. } => id.to_string(),
            Self::Key { id, .. } => id.to_string(),
            Self::Customer | Self::Operator => <&str>::from(self).to_owned(),
        }
    }

    /// What a person knows them by.
    pub fn label(&self) -> &str {
        match self {
            Self::Member { email, .. } => email,
            Self::Key { label, .. } => label,
            Self::Customer => "the customer",
            Self::Operator => "the operator",
        }
    }
}
