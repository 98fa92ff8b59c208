//! Extractors whose refusals name the field at fault.

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use prorata_domain::{Error, Invalid, input};
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use crate::failure::Failure;

/// A JSON object, whatever the `Content-Type`. No body at all is an empty one.
pub(crate) struct Body<T>(pub(crate) T);

impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for Body<T> {
    type Rejection = Failure;

    async fn from_request(request: Request, state: &S) -> Result<Self, Failure> {
        let bytes = Bytes::from_request(request, state).await.map_err(|cause| Failure::Malformed(cause.body_text()))?;
        let json = match bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes).trim_ascii() {
            b"" | b"[]" => b"{}",
            json => json,
        };
        let object: &RawValue = serde_json::from_slice(json)
            .map_err(|cause| Failure::Malformed(format!("is not JSON ({cause}); send a JSON object")))?;
        if !object.get().starts_with('{') {
            return Err(Failure::Malformed("is not a JSON object; send one".to_owned()));
        }
        read(object.get()).map(Self)
    }
}

fn read<T: DeserializeOwned>(json: &str) -> Result<T, Failure> {
    serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(json)).map_err(explain)
}

/// Reads what a free-form field of the body holds. A refusal names the key within that field.
pub(crate) fn read_within<T: DeserializeOwned>(field: &str, json: &str) -> Result<T, Failure> {
    read(json).map_err(|failure| match failure {
        Failure::Required(key) => Failure::Required(format!("{field}.{key}")),
        Failure::Domain(Error::Invalid(invalid)) => {
            Invalid::new(format!("{field}.{}", invalid.field), invalid.problem).into()
        }
        other => other,
    })
}

/// Reads one element of a list whose elements stand or fall by themselves. The error is a sentence for the reply.
pub(crate) fn read_part<T: DeserializeOwned>(json: &str) -> Result<T, String> {
    if !json.starts_with('{') {
        return Err("it is not a JSON object; send one".to_owned());
    }

    // Following the path to a mistake is slow, so that is done only where there is one.
    serde_json::from_str(json).or_else(|_| read(json)).map_err(|failure| match failure {
        Failure::Required(field) => Invalid::new(field, "is missing; send it").to_string(),
        Failure::Domain(cause) => cause.to_string(),
        _ => "it cannot be read; check its fields".to_owned(),
    })
}

/// The query string.
pub(crate) struct Params<T>(pub(crate) T);

impl<S: Sync, T: DeserializeOwned> FromRequestParts<S> for Params<T> {
    type Rejection = Failure;

    async fn from_request_parts(head: &mut Parts, _: &S) -> Result<Self, Failure> {
        // Clients write an absent value as an empty one.
        let given = head
            .uri
            .query()
            .unwrap_or_default()
            .split('&')
            .filter(|pair| pair.split_once('=').is_some_and(|(_, value)| !value.is_empty()));
        let query = given.collect::<Vec<_>>().join("&");
        let pairs = serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes()));
        serde_path_to_error::deserialize(pairs).map(Self).map_err(explain)
    }
}

/// Ids in the path. One that is malformed names nothing, and so is a 404.
pub(crate) struct Path<T>(pub(crate) T);

impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for Path<T> {
    type Rejection = Failure;

    async fn from_request_parts(head: &mut Parts, state: &S) -> Result<Self, Failure> {
        let found = axum::extract::Path::from_request_parts(head, state).await;
        found.map(|path| Self(path.0)).map_err(|cause| match cause.body_text() {
            said if said.contains("UUID") => {
                Failure::BadPath("it takes the record's own `id`, which is a UUID".to_owned())
            }
            said => Failure::BadPath(shortened(&said)),
        })
    }
}

fn explain(error: serde_path_to_error::Error<impl std::fmt::Display>) -> Failure {
    let path = shortened(&error.path().to_string());
    let message = error.inner().to_string();
    let message = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    // serde quotes names in backticks: first the one at fault, then those that it expected.
    let mut quoted = message.split('`').skip(1).step_by(2);
    let name = shortened(quoted.next().unwrap_or_default());
    let within = if path == "." { name.clone() } else { format!("{path}.{name}") };
    let invalid = |field: String, problem: String| Failure::from(Invalid::new(field, problem));
    match message.split([' ', ':', ';']).take(2).collect::<Vec<_>>()[..] {
        ["missing", "field"] => Failure::Required(within),
        ["duplicate", "field"] => invalid(within, "appears twice, perhaps under another name; send it once".to_owned()),
        ["is", "blank"] => Failure::Required(path),
        _ if message.starts_with("invalid type: null") => Failure::Required(path),
        ["unknown", "field"] if name == "dry_run" => {
            invalid(path, "belongs in the address; leave it out here, and add `?dry_run=true`".to_owned())
        }
        ["UUID", "parsing"] => invalid(path, "is not an id; send the record's own `id`, which is a UUID".to_owned()),
        ["unknown", "field"] => match input::nearest(&name, quoted) {
            Some(nearest) => invalid(path, format!("is not a field of this request; did you mean `{nearest}`?")),
            None => invalid(path, "is not a field of this request; leave it out".to_owned()),
        },
        ["unknown", "variant"] => {
            invalid(path, format!("is not a known value; send one of {}", quoted.collect::<Vec<_>>().join(", ")))
        }
        ["invalid", _] => match message.rsplit_once(", expected ") {
            Some((_, wanted)) if wanted.starts_with("struct") => {
                invalid(path, "has the wrong type; send an object".to_owned())
            }
            Some((_, wanted)) => {
                invalid(path, format!("has the wrong type or value; send {}", wanted.replace("a sequence", "an array")))
            }
            None => invalid(path, shortened(message)),
        },
        _ => invalid(path, shortened(message)),
    }
}

/// A refusal may quote the request, but not a megabyte of it.
fn shortened(text: &str) -> String {
    text.chars().filter(|c| !c.is_control()).take(300).collect()
}
