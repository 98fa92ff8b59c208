//! One request, and a reply that can be held to what was expected.

use std::sync::LazyLock;
use std::time::Duration;

use futures_util::future::BoxFuture;
use reqwest::header::HeaderMap;
use serde_json::Value;

/// Connections are not kept, since tests share this client across runtimes.
static HTTP: LazyLock<reqwest::Client> = LazyLock::new(|| {
    let client = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none()).pool_max_idle_per_host(0);
    client.timeout(Duration::from_secs(180)).build().expect("the HTTP client has valid settings")
});

/// Sent by awaiting it. Redirects are not followed.
#[must_use]
pub struct Request {
    builder: reqwest::RequestBuilder,
    asked: String,
}

impl Request {
    pub fn new(method: &str, url: &str) -> Self {
        Self {
            builder: HTTP.request(method.parse().expect("a method is a token"), url),
            asked: format!("{method} {url}"),
        }
    }

    pub fn header(self, name: &str, value: &str) -> Self {
        Self { builder: self.builder.header(name, value), ..self }
    }

    pub fn bearer(self, token: &str) -> Self {
        self.header("authorization", &format!("Bearer {token}"))
    }

    pub fn body(self, body: impl Into<Vec<u8>>) -> Self {
        let body = body.into();
        let asked = format!("{} {}", self.asked, String::from_utf8_lossy(&body[..body.len().min(400)]));
        Self { builder: self.builder.body(body), asked }
    }

    pub fn json(self, body: Value) -> Self {
        self.header("content-type", "application/json").body(body.to_string())
    }

    pub fn form<K: AsRef<str>, V: AsRef<str>>(self, fields: &[(K, V)]) -> Self {
        let encoded = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        self.header("content-type", "application/x-www-form-urlencoded").body(encoded)
    }
}

impl IntoFuture for Request {
    type Output = Reply;
    type IntoFuture = BoxFuture<'static, Reply>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move {
            let answer = async {
                let response = self.builder.send().await?;
                Ok::<_, reqwest::Error>((
                    response.status().as_u16(),
                    response.headers().clone(),
                    response.bytes().await?.to_vec(),
                ))
            };
            let (status, headers, bytes) =
                answer.await.unwrap_or_else(|error| (0, HeaderMap::new(), format!("no answer: {error}").into_bytes()));
            Reply {
                asked: self.asked,
                status,
                json: serde_json::from_slice(&bytes).unwrap_or_default(),
                headers,
                bytes,
            }
        })
    }
}

/// What came back. Index it by a dotted path, such as `reply["data.0.id"]`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Reply {
    /// 0 where there was no answer.
    pub status: u16,
    /// Null where the body is not JSON.
    pub json: Value,
    pub bytes: Vec<u8>,
    headers: HeaderMap,
    asked: String,
}

impl Reply {
    pub fn text(&self) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(&self.bytes)
    }

    /// Empty if it is absent.
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }

    #[track_caller]
    pub fn str(&self, path: &str) -> String {
        self[path].as_str().unwrap_or_else(|| panic!("`{path}` is not a string in {self}")).to_owned()
    }

    /// The hidden fields of a page's forms.
    pub fn hidden_fields(&self) -> Vec<(String, String)> {
        let field = |tag: &str| {
            let (name, rest) = tag.strip_prefix(" name=\"")?.split_once("\" value=\"")?;
            Some((name.to_owned(), rest.split('"').next()?.replace("&amp;", "&")))
        };
        self.text().split("<input type=\"hidden\"").filter_map(field).collect()
    }

    #[track_caller]
    pub fn is(self, status: u16) -> Self {
        assert!(self.status == status, "expected {status} from {self}");
        self
    }

    /// Holds the body to a pattern. An object may have more keys; an array must be as long. The
    /// strings `<string>`, `<number>`, `<time>` and `<any>` stand for any value of their kind.
    #[track_caller]
    pub fn has(self, pattern: Value) -> Self {
        if let Some(difference) = differ("", &pattern, Some(&self.json)) {
            panic!("{difference} in {self}");
        }
        self
    }

    /// The body holds this text.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.text().contains(words), "expected `{words}` in {self}");
        self
    }

    /// A refusal with this status and code, in whichever API's envelope.
    #[track_caller]
    pub fn fails(self, status: u16, code: &str) -> Self {
        assert!(
            self.status == status && (self["code"] == code || self["error.code"] == code),
            "expected {status} {code} from {self}"
        );
        self
    }
}

fn differ(path: &str, pattern: &Value, found: Option<&Value>) -> Option<String> {
    let Some(found) = found else { return Some(format!("`{path}` is missing")) };
    let fits = match (pattern, found) {
        (Value::Object(keys), Value::Object(_)) => {
            return keys.iter().find_map(|(key, wanted)| differ(&format!("{path}.{key}"), wanted, found.get(key)));
        }
        (Value::Array(items), Value::Array(all)) if items.len() == all.len() => {
            return items
                .iter()
                .enumerate()
                .find_map(|(index, wanted)| differ(&format!("{path}.{index}"), wanted, all.get(index)));
        }
        _ if pattern == "<string>" => found.is_string(),
        _ if pattern == "<number>" => found.is_number(),
        _ if pattern == "<time>" => {
            found.as_str().is_some_and(|time| time.ends_with('Z') && time.find('T') == Some(10))
        }
        _ => pattern == found || pattern == "<any>",
    };
    (!fits).then(|| format!("expected `{path}` to be {pattern}, found {found}"))
}

impl std::ops::Index<&str> for Reply {
    type Output = Value;

    fn index(&self, path: &str) -> &Value {
        self.json.pointer(&format!("/{}", path.replace('.', "/"))).unwrap_or(&Value::Null)
    }
}

impl std::fmt::Display for Reply {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} -> {} {}", self.asked, self.status, self.text().chars().take(2500).collect::<String>())
    }
}
