//! Compares a released JSON schema with the present one, from the side of a client.

use serde_json::{Map, Value, json};

/// Which way a value travels. A request may come to accept more, and a reply to promise more.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flow {
    Request,
    Reply,
}

pub(super) struct Comparison<'a> {
    released: &'a Value,
    present: &'a Value,
    flow: Flow,
    /// The pairs that are being compared, so that a schema which refers to itself comes to an end.
    open: Vec<(Value, Value)>,
}

impl<'a> Comparison<'a> {
    /// `released` and `present` are the documents that references lead into.
    pub(super) fn new(released: &'a Value, present: &'a Value, flow: Flow) -> Self {
        Self { released, present, flow, open: Vec::new() }
    }

    pub(super) fn breaks(&mut self, at: &str, old: &Value, new: &Value) -> Vec<String> {
        let pair = (old.clone(), new.clone());
        if self.open.contains(&pair) {
            return Vec::new();
        }

        self.open.push(pair);
        let found = self.among_forms(at, &forms(self.released, old), &forms(self.present, new));
        self.open.pop();

        found
    }

    /// Each form that one side may send must fit a form that the other side takes.
    fn among_forms(&mut self, at: &str, old: &[Value], new: &[Value]) -> Vec<String> {
        let (sent, taken) = if self.flow == Flow::Request { (old, new) } else { (new, old) };
        let mut found = Vec::new();

        for form in sent {
            let mut candidates = Vec::new();
            for other in taken.iter().filter(|other| takes_type(other, form)) {
                let (old, new) = if self.flow == Flow::Request { (form, other) } else { (other, form) };
                candidates.push(self.within_form(at, old, new));
            }

            let closest = candidates.into_iter().min_by_key(Vec::len);
            found.extend(closest.unwrap_or_else(|| vec![format!("{at} has another type")]));
        }

        found.dedup();
        found
    }

    fn within_form(&mut self, at: &str, old: &Value, new: &Value) -> Vec<String> {
        let mut found = self.values(at, old, new);
        found.extend(self.properties(at, old, new));

        for (keyword, suffix) in [("items", "[]"), ("additionalProperties", ".*")] {
            if old[keyword].is_object() || new[keyword].is_object() {
                found.extend(self.breaks(&format!("{at}{suffix}"), &old[keyword], &new[keyword]));
            }
        }

        found
    }

    fn values(&self, at: &str, old: &Value, new: &Value) -> Vec<String> {
        let mut found = Vec::new();

        if new["enum"].is_array() {
            let gone = items(&old["enum"]).iter().filter(|value| !items(&new["enum"]).contains(value));
            found.extend(gone.map(|value| format!("{at} has lost the value {value}")));
        }

        let (sent, taken) = if self.flow == Flow::Request { (old, new) } else { (new, old) };
        let differs = |keyword: &&str| !taken[keyword].is_null() && taken[keyword] != sent[keyword];
        let mut changed: Vec<_> = ["format", "const", "pattern"].into_iter().filter(differs).collect();

        if self.flow == Flow::Request {
            changed.extend(tightened(old, new));
        }

        found.extend(changed.iter().map(|keyword| format!("{at} has another `{keyword}`")));
        found
    }

    fn properties(&mut self, at: &str, old: &Value, new: &Value) -> Vec<String> {
        let mut found = Vec::new();

        for (name, released) in members(&old["properties"]) {
            match new["properties"].get(name) {
                Some(present) => found.extend(self.breaks(&format!("{at}.{name}"), released, present)),
                None => found.push(format!("{at}.{name} is gone")),
            }
        }

        let (sent, taken, problem) = match self.flow {
            Flow::Request => (old, new, "is now required"),
            Flow::Reply => (new, old, "may now be absent"),
        };
        for name in items(&taken["required"]).iter().filter(|name| !items(&sent["required"]).contains(name)) {
            found.push(format!("{at}.{} {problem}", name.as_str().unwrap()));
        }

        found
    }
}

/// The keywords by which a request's schema now refuses what it used to take.
fn tightened(old: &Value, new: &Value) -> Vec<&'static str> {
    let mut keywords = Vec::new();

    for floor in ["minimum", "minLength", "minItems"] {
        if new[floor].as_i64() > old[floor].as_i64() {
            keywords.push(floor);
        }
    }

    for ceiling in ["maximum", "maxLength", "maxItems"] {
        if new[ceiling].as_i64().unwrap_or(i64::MAX) < old[ceiling].as_i64().unwrap_or(i64::MAX) {
            keywords.push(ceiling);
        }
    }

    if new["enum"].is_array() && !old["enum"].is_array() {
        keywords.push("enum");
    }
    if new["additionalProperties"] == false && old["additionalProperties"] != false {
        keywords.push("additionalProperties");
    }

    keywords
}

fn takes_type(taker: &Value, sent: &Value) -> bool {
    let whole_for_any_number = taker["type"] == "number" && sent["type"] == "integer";

    taker["type"].is_null() || taker["type"] == sent["type"] || whole_for_any_number
}

/// The alternatives that a schema allows, each with at most one type and no reference at its top.
fn forms(document: &Value, schema: &Value) -> Vec<Value> {
    if let Some(reference) = schema["$ref"].as_str() {
        let target = document.pointer(&reference[1..]).unwrap_or_else(|| panic!("{reference} is not defined"));
        return forms(document, target);
    }

    if let Some(alternatives) = schema["oneOf"].as_array().or(schema["anyOf"].as_array()) {
        return alternatives.iter().flat_map(|alternative| forms(document, alternative)).collect();
    }

    if let Some(parts) = schema["allOf"].as_array() {
        let mut wholes = vec![json!({})];
        for part in parts.iter().map(|part| forms(document, part)) {
            wholes = wholes.iter().flat_map(|whole| part.iter().map(|form| merged(whole, form))).collect();
        }
        return wholes;
    }

    match schema["type"].as_array() {
        Some(types) => types.iter().map(|one| with_one_type(schema, one)).collect(),
        None => vec![schema.clone()],
    }
}

fn with_one_type(schema: &Value, one: &Value) -> Value {
    let mut form = if one == "null" { json!({}) } else { schema.clone() };
    form["type"] = one.clone();

    form
}

fn merged(whole: &Value, part: &Value) -> Value {
    let copied = |(key, value): (&String, &Value)| (key.clone(), value.clone());
    let mut keywords: Map<_, _> = members(whole).chain(members(part)).map(copied).collect();

    let properties = members(&whole["properties"]).chain(members(&part["properties"])).map(copied);
    keywords.insert("properties".to_owned(), properties.collect());
    keywords.insert("required".to_owned(), [items(&whole["required"]), items(&part["required"])].concat().into());

    keywords.into()
}

/// The members of an object; none for anything else.
pub(super) fn members(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

/// The items of an array; none for anything else.
pub(super) fn items(array: &Value) -> &[Value] {
    array.as_array().map_or(&[], Vec::as_slice)
}

mod tests {
    use serde_json::{Value, json};

    use super::Flow::{Reply, Request};
    use super::{Comparison, Flow};

    const NONE: [&str; 0] = [];

    fn breaks(flow: Flow, old: &Value, new: &Value) -> Vec<String> {
        Comparison::new(old, new, flow).breaks("it", old, new)
    }

    fn object(properties: Value, required: &[&str]) -> Value {
        json!({ "type": "object", "properties": properties, "required": required })
    }

    #[test]
    fn a_field_cannot_go_in_either_direction() {
        let old = object(json!({ "seats": { "type": "integer" } }), &[]);
        let new = object(json!({ "capacity": { "type": "integer" } }), &[]);

        assert_eq!(breaks(Request, &old, &new), ["it.seats is gone"]);
        assert_eq!(breaks(Reply, &old, &new), ["it.seats is gone"]);
    }

    #[test]
    fn a_request_cannot_demand_more_and_a_reply_cannot_promise_less() {
        let optional = object(json!({ "seats": { "type": "integer" } }), &[]);
        let required = object(json!({ "seats": { "type": "integer" } }), &["seats"]);

        assert_eq!(breaks(Request, &optional, &required), ["it.seats is now required"]);
        assert_eq!(breaks(Reply, &required, &optional), ["it.seats may now be absent"]);
        assert_eq!(breaks(Request, &required, &optional), NONE);
        assert_eq!(breaks(Reply, &optional, &required), NONE);
    }

    #[test]
    fn null_may_come_to_a_request_and_not_to_a_reply() {
        let text = json!({ "type": "string" });
        let nullable = json!({ "oneOf": [{ "type": "null" }, text] });

        assert_eq!(breaks(Request, &text, &nullable), NONE);
        assert_eq!(breaks(Request, &nullable, &text), ["it has another type"]);
        assert_eq!(breaks(Reply, &text, &nullable), ["it has another type"]);
        assert_eq!(breaks(Reply, &json!({ "type": ["string", "null"] }), &nullable), NONE);
    }

    #[test]
    fn a_value_may_join_a_list_and_not_leave_it() {
        let fewer = json!({ "type": "string", "enum": ["open"] });
        let more = json!({ "type": "string", "enum": ["open", "paid"] });

        for flow in [Request, Reply] {
            assert_eq!(breaks(flow, &fewer, &more), NONE);
            assert_eq!(breaks(flow, &more, &fewer), [r#"it has lost the value "paid""#]);
        }
    }

    #[test]
    fn a_request_cannot_be_held_to_tighter_bounds() {
        let old = json!({ "type": "string", "maxLength": 255 });
        let new = json!({ "type": "string", "maxLength": 64, "minLength": 1 });

        assert_eq!(breaks(Request, &old, &new), ["it has another `minLength`", "it has another `maxLength`"]);
        assert_eq!(breaks(Request, &new, &old), NONE);
    }

    #[test]
    fn changes_are_found_inside_lists_and_flattened_parts() {
        let lines = |amount: &str| {
            let list = json!({ "type": "array", "items": object(json!({ "amount": { "type": amount } }), &[]) });
            json!({ "allOf": [object(json!({ "lines": list }), &[]), object(json!({ "id": {} }), &[])] })
        };

        assert_eq!(breaks(Reply, &lines("string"), &lines("number")), ["it.lines[].amount has another type"]);
    }
}
