// Holds the adapter's requests and the simulator's replies to Stripe's own OpenAPI document.
// STRIPE_OPENAPI names that document. STRIPE_CALLS_FILE and STRIPE_BILLING_CALLS_FILE name the calls that the Rust tests
// wrote down: those for payments, and those for an import.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import test from "node:test";
import { Ajv2020 } from "ajv/dist/2020.js";
import qs from "qs";

/** @typedef {{method: string, path: string, fields: Record<string, string>, status: number, body: any}} Call */

const { STRIPE_OPENAPI, STRIPE_CALLS_FILE, STRIPE_BILLING_CALLS_FILE } = process.env;

/**
 * Stripe publishes OpenAPI 3.0, whose `nullable` is not JSON Schema.
 * @param {string} _key
 * @param {any} value
 */
function withNullAsType(_key, value) {
  if (value?.nullable !== true) return value;
  const schema = { ...value };
  delete schema.nullable;
  return { anyOf: [schema, { type: "null" }] };
}

/** @param {string | undefined} file */
const read = (file) => JSON.parse(readFileSync(file ?? "", "utf8"), withNullAsType);

const document = STRIPE_OPENAPI ? read(STRIPE_OPENAPI) : undefined;

/**
 * A validator that compiles one of Stripe's schemas only when a value reaches it. They refer to each other so widely
 * that compiling them all overflows the stack.
 * @param {boolean} coerceTypes
 */
function validator(coerceTypes) {
  const ajv = new Ajv2020({ strict: false, validateFormats: false, coerceTypes });
  /** @type {Map<string, import("ajv").ValidateFunction>} */
  const compiled = new Map();

  const compile = (/** @type {object} */ schema) => {
    const text = JSON.stringify(schema).replaceAll('"$ref":"#/components/schemas/', '"component":"');
    const validate = compiled.get(text) ?? ajv.compile(JSON.parse(text));
    compiled.set(text, validate);
    return validate;
  };
  ajv.addKeyword({
    keyword: "component",
    validate: (/** @type {string} */ name, /** @type {unknown} */ value) => compile(document.components.schemas[name])(value),
  });

  return (/** @type {object} */ schema, /** @type {unknown} */ value) => {
    const validate = compile(schema);
    return validate(value) ? [] : [ajv.errorsText(validate.errors)];
  };
}

// A form carries only text, so a request's values are read as the types that the schema names.
const inRequest = validator(true);
const inReply = validator(false);

/**
 * What is wrong with a call, if anything.
 * @param {Call} call
 * @returns {string[]}
 */
function problems(call) {
  const fits = (/** @type {string} */ route) => new RegExp(`^${route.replace(/{\w+}/g, "[^/]+")}$`).test(call.path);
  const operation = document.paths[Object.keys(document.paths).find(fits) ?? ""]?.[call.method.toLowerCase()];
  if (!operation) return ["Stripe has no such operation"];

  const query = (operation.parameters ?? []).filter((/** @type {any} */ each) => each.in === "query");
  const properties = Object.fromEntries(query.map((/** @type {any} */ each) => [each.name, each.schema]));
  const request =
    call.method === "GET"
      ? { type: "object", properties, additionalProperties: false }
      : operation.requestBody.content["application/x-www-form-urlencoded"].schema;
  const reply = operation.responses[call.status === 200 ? "200" : "default"].content["application/json"].schema;

  return [...inRequest(request, qs.parse(call.fields)), ...inReply(reply, call.body)];
}

/**
 * Also sees a wrong request and a wrong reply fail.
 * @param {Call[]} calls
 */
function assertAllFit(calls) {
  for (const call of calls) assert.deepEqual(problems(call), [], JSON.stringify(call));

  const [first] = calls;
  assert.equal(problems({ ...first, fields: { ...first.fields, unheard_of: "1" } }).length, 1);
  assert.equal(problems({ ...first, body: { ...first.body, created: "today" } }).length, 1);
}

const skip = document ? false : "STRIPE_OPENAPI is not set";
const lacksBilling = document?.paths["/v1/subscriptions"] ? false : "this copy of the document lacks Stripe Billing";

test("every request and every reply for a payment fits Stripe's schema", { skip }, () => {
  const calls = read(STRIPE_CALLS_FILE);
  assert.ok(calls.length > 20);
  assertAllFit(calls);
});

test("every request and every reply for an import fits Stripe's schema", { skip: skip || lacksBilling }, () => {
  /** @type {Call[]} */
  const calls = read(STRIPE_BILLING_CALLS_FILE);
  assertAllFit(calls);

  const list = calls.find((call) => call.method === "GET" && call.path === "/v1/subscriptions");
  assert.ok(list);
  delete list.body.data[0].items.data[0].current_period_end;
  assert.equal(problems(list).length, 1);
});
