//! What the outline is made of.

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
    pub(crate) refusals: &'static [&'static str],
}

impl Part {
    pub(crate) fn operations(&self) -> impl Iterator<Item = (&'static Subject, &'static Operation)> + use<> {
        self.subjects.iter().flat_map(|subject| subject.operations.iter().map(move |listed| (subject, listed)))
    }
}

/// One operation a line: its id, its route, and after `=>` its refusals.
macro_rules! operations {
    ($($id:ident: $method:ident $path:literal $(=> $($refusals:expr),+)?;)*) => {
        &[$(super::entry::Operation {
            id: stringify!($id),
            method: stringify!($method),
            path: $path,
            refusals: &[$($($refusals),+)?],
        }),*]
    };
}
pub(super) use operations;
