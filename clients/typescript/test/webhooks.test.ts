import assert from "node:assert/strict";
import { test } from "node:test";
import { verifyWebhook, WebhookVerificationError } from "prorata";
import { Webhook } from "standardwebhooks";
import { newSandbox } from "./demo.js";
import { newInbox } from "./inbox.js";

const SECRET = `whsec_${btoa("the secret of the endpoint")}`;
const OTHER_SECRET = `whsec_${btoa("the secret of someone else")}`;
const BODY = '{"type": "parcel.shipped", "customer": "acme", "data": {"weight": "1.50"}}';

function signed(body: string, { secret = SECRET, minutesAgo = 0 } = {}): Record<string, string> {
  const seconds = Math.floor(Date.now() / 1000) - minutesAgo * 60;

  return {
    "webhook-id": "event-1",
    "webhook-timestamp": String(seconds),
    "webhook-signature": new Webhook(secret).sign("event-1", new Date(seconds * 1000), body),
  };
}

test("an event of a type that the client does not know is returned", () => {
  const event = verifyWebhook({ secret: SECRET, body: BODY, headers: signed(BODY) });

  assert.deepEqual([event.type, event.data], ["parcel.shipped", { weight: "1.50" }]);
});

test("the body may be bytes, and the headers those of a fetch request", () => {
  const event = verifyWebhook({ secret: SECRET, body: Buffer.from(BODY), headers: new Headers(signed(BODY)) });

  assert.equal(event.customer, "acme");
});

const forgeries = {
  "a wrong signature": { body: BODY, headers: signed(BODY, { secret: OTHER_SECRET }) },
  "an altered body": { body: BODY.replace("1.50", "9.50"), headers: signed(BODY) },
  "an old timestamp": { body: BODY, headers: signed(BODY, { minutesAgo: 6 }) },
  "a request without a signature": { body: BODY, headers: {} },
};

for (const [name, forgery] of Object.entries(forgeries)) {
  test(`${name} is rejected`, () => {
    assert.throws(() => verifyWebhook({ secret: SECRET, ...forgery }), WebhookVerificationError);
  });
}

test("after a rotation, both the old secret and the new one verify", async (context) => {
  const { prorata } = await newSandbox();
  const inbox = await newInbox(context, prorata, "customer.created");
  const rotated = await prorata.rotateWebhookSecret({ path: { id: inbox.id } });
  assert(rotated.secret && rotated.secret !== inbox.secret);

  await prorata.createCustomer({ body: { external_id: "acme" } });
  const { body, headers } = await inbox.delivery;

  assert.equal(verifyWebhook({ secret: inbox.secret, body, headers }).customer, "acme");
  assert.equal(verifyWebhook({ secret: rotated.secret, body, headers }).customer, "acme");
});
