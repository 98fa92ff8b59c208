// Holds the adapter's requests and the simulator's replies to Stripe's own OpenAPI document.
// STRIPE_OPENAPI names that document, and STRIPE_CALLS_FILE the calls that the Rust tests wrote down.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import test from "node:test";
import { Ajv2020 } from "ajv/dist/2020.js";
import qs from "qs";

/** @typedef {{method: string, path: string, fields: Record<string, string>, status: number, body: any}} Call */

const { STRIPE_OPENAPI, STRIPE_CALLS_FILE } = process.env;
const skip = STRIPE_OPENAPI ? false : "STRIPE_OPENAPI is not set";

/** @param {string | undefined} file */
const read = (file) => JSON.parse(readFileSync(file ?? "", "utf8"));

/**
 * What is wrong with a call, if anything.
 * @param {any} document
 * @param {Call} call
 * @returns {string[]}
 */
function problems(document, call) {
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
  // A form carries only text, so a request's values are read as the types that the schema names.
  const sides = [
    { schema: request, value: qs.parse(call.fields), coerceTypes: true },
    { schema: reply, value: call.body, coerceTypes: false },
  ];
  return sides.flatMap(({ schema, value, coerceTypes }) => {
    const ajv = new Ajv2020({ strict: false, validateFormats: false, coerceTypes });
    return ajv.validate({ ...schema, components: document.components }, value) ? [] : [ajv.errorsText()];
  });
}

test("every request and every reply fits Stripe's schema", { skip }, () => {
  const document = read(STRIPE_OPENAPI);
  /** @type {Call[]} */
  const calls = read(STRIPE_CALLS_FILE);
  assert.ok(calls.length > 20);
  for (const call of calls) assert.deepEqual(problems(document, call), [], JSON.stringify(call));

  const [first] = calls;
  assert.equal(problems(document, { ...first, fields: { ...first.fields, unheard_of: "1" } }).length, 1);
  assert.equal(problems(document, { ...first, body: { ...first.body, created: "today" } }).length, 1);
});
