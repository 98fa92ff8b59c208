//! What the outline is made of.

use prorata_domain::access::Scope;

/// One API.
pub(crate) struct Part {
    pub(crate) title: &'static str,
    pub(crate) prefix: &'static str,
    pub(crate) subjects: &'static [Subject],
}

pub(crate) struct Subject {
    pub(crate) name: &'static str,
    pub(crate) about: &'static str,
    pub(super) operations: &'static [Operation],
}

pub(crate) struct Operation {
    pub(crate) id: &'static str,
    pub(crate) method: &'static str,
    pub(crate) path: &'static str,
    pub(crate) needs: Needs,
    pub(crate) refusals: &'static [&'static str],
}

/// What a request must carry.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Needs {
    /// A merchant's key. A restricted one must have this scope.
    Scope(Scope),
    /// The operator's key.
    Service,
    /// Nothing, since the request is its own proof.
    Keyless,
}

impl Part {
    pub(crate) fn operations(&self) -> impl Iterator<Item = (&'static Subject, &'static Operation)> + use<> {
        self.subjects.iter().flat_map(|subject| subject.operations.iter().map(move |listed| (subject, listed)))
    }
}

/// One operation a line: its id, its route, after `for` the scope that it needs, and after `=>` its refusals.
macro_rules! operations {
    ($($id:ident: $method:ident $path:literal for $needs:ident $(=> $($refusals:expr),+)?;)*) => {
        &[$(super::entry::Operation {
            id: stringify!($id),
            method: stringify!($method),
            path: $path,
            needs: super::entry::needs!($needs),
            refusals: &[$($($refusals),+)?],
        }),*]
    };
}
macro_rules! needs {
    (Service) => {
        super::entry::Needs::Service
    };
    (Keyless) => {
        super::entry::Needs::Keyless
    };
    ($scope:ident) => {
        super::entry::Needs::Scope(prorata_domain::access::Scope::$scope)
    };
}

pub(super) use {needs, operations};
