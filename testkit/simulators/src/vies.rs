//! VIES, the EU's register of VAT ids. It calls any well-formed id valid until it is told otherwise.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};
use wiremock::{Request, ResponseTemplate};

use crate::server::{Provider, reply};
use crate::world::{Shelf, World, random_id};
use crate::{Outcome, Simulator};

/// The prefixes that VIES knows. Greece is `EL`, and `XI` is Northern Ireland.
const STATES: &str = "AT BE BG CY CZ DE DK EE EL ES FI FR HR HU IE IT LT LU LV MT NL PL PT RO SE SI SK XI";

/// Stands for every state in an outage.
const ALL: &str = "all";

/// The VIES simulator.
pub type Vies = Simulator<ViesState>;

/// What [`Vies`] remembers.
#[derive(Default)]
pub struct ViesState {
    invalid: BTreeSet<String>,
    /// By state, the error that it replies with.
    outages: BTreeMap<String, String>,
    checks: Shelf<u32>,
}

impl Vies {
    /// From now on it says this of an id, which is written with its prefix.
    pub fn set_valid(&self, id: &str, is_valid: bool) {
        self.state.lock().0.set_valid(id, is_valid);
    }

    /// A state, or `all`, replies with this error until the outage is ended. `MS_UNAVAILABLE` is the usual one.
    pub fn begin_outage(&self, state: &str, error: &str) {
        self.state.lock().0.outages.insert(state.to_owned(), error.to_owned());
    }

    pub fn end_outage(&self, state: &str) {
        self.state.lock().0.outages.remove(state);
    }

    /// How often an id has been asked about, with an answer or without.
    pub fn checks(&self, id: &str) -> u32 {
        self.state.lock().0.checks.get(id).map_or(0, |count| *count)
    }
}

impl ViesState {
    fn set_valid(&mut self, id: &str, is_valid: bool) {
        if is_valid {
            self.invalid.remove(id);
        } else {
            self.invalid.insert(id.to_owned());
        }
    }

    fn check(&mut self, world: &World, asked: &Value) -> Result<Value, String> {
        let id = id_in(asked, "countryCode", "vatNumber").ok_or("INVALID_INPUT")?;
        let count = self.checks.get(&id).map_or(0, |count| *count);
        self.checks.put(&id, count + 1);

        if let Some(error) = self.outages.get(ALL).or(self.outages.get(&id[..2])) {
            return Err(error.clone());
        }

        let has_requester = !asked["requesterNumber"].is_null();
        let requester = id_in(asked, "requesterMemberStateCode", "requesterNumber");
        if has_requester && requester.is_none_or(|requester| self.invalid.contains(&requester)) {
            return Err("INVALID_REQUESTER_INFO".to_owned());
        }

        let is_valid = !self.invalid.contains(&id);
        Ok(json!({
            "countryCode": asked["countryCode"],
            "vatNumber": asked["vatNumber"],
            "requestDate": world.now().to_string(),
            "valid": is_valid,
            "name": if is_valid { format!("Holder of {id}") } else { "---".to_owned() },
            "address": "---",
            "requestIdentifier": if has_requester { random_id("WAPI", 12) } else { String::new() },
        }))
    }
}

/// An id with its prefix, if the state is known and the number is of a possible form. No check digit is looked at.
fn id_in(asked: &Value, state: &str, number: &str) -> Option<String> {
    let state = asked[state].as_str().filter(|state| STATES.split(' ').any(|known| known == *state))?;
    let number = asked[number].as_str()?;

    let is_plain = number.bytes().all(|byte| byte.is_ascii_alphanumeric()) && !number.starts_with(state);
    (is_plain && (2..=12).contains(&number.len())).then(|| format!("{state}{number}"))
}

fn failure(error: &str) -> Value {
    json!({ "actionSucceed": false, "errorWrappers": [{ "error": error }] })
}

impl Provider for ViesState {
    fn is_api(path: &str) -> bool {
        path.ends_with("/check-vat-number")
    }

    fn handle(&mut self, world: &mut World, request: &Request, _fails: bool) -> ResponseTemplate {
        if request.method != "POST" || !Self::is_api(request.url.path()) {
            return ResponseTemplate::new(404);
        }

        // The real one, too, reports most failures with HTTP 200.
        let checked = self.check(world, &request.body_json().unwrap_or_default());
        reply(200, checked.unwrap_or_else(|error| failure(&error)))
    }

    fn act(&mut self, _world: &mut World, _id: &str, _outcome: Outcome) -> Result<String, String> {
        Err("VIES has no payments".to_owned())
    }

    fn control(&mut self, _world: &mut World, path: &[&str], body: &Value) -> Result<(), String> {
        match (path, body["error"].as_str()) {
            (["ids", id], _) => self.set_valid(id, body["valid"].as_bool().ok_or("send `valid`, true or false")?),
            (["outages", state], Some(error)) => drop(self.outages.insert((*state).to_owned(), error.to_owned())),
            (["outages", state], None) => drop(self.outages.remove(*state)),
            _ => return Err("no such control; use ids/{id}, outages/{state}, faults or reset".to_owned()),
        }

        Ok(())
    }

    fn trouble(status: u16) -> Value {
        failure(if status == 429 { "GLOBAL_MAX_CONCURRENT_REQ" } else { "SERVICE_UNAVAILABLE" })
    }
}
