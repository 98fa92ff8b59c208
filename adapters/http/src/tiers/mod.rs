//! The tier API, compatible with Fynn's customer API: a customer looks at other tiers, and switches.

mod figures;
mod options;
mod switch;
mod tokens;

use crate::failure::Failure;
use crate::gate::{Api, Description};
use crate::handler::Routes;
use crate::problem::{Problem, Refused};

pub(crate) struct TierApi;

impl Api for TierApi {
    fn refuse(&self, _: &Failure, problem: Problem) -> Refused {
        problem.renaming(&["plan", "currency", "interval"].map(|ours| (ours, "planTierId"))).into()
    }

    fn description(&self) -> Description {
        Description { refusal: "Problem", refusal_media_type: "application/problem+json" }
    }

    fn previews(&self) -> &'static [&'static str] {
        &["/plan-tier-preview"]
    }
}

pub(crate) fn routes() -> Routes {
    tokens::routes().merge(switch::routes()).merge(options::routes())
}
