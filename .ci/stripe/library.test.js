// Points Stripe's own library at `prorata simulate`. PRORATA names the binary.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import test from "node:test";
import Stripe from "stripe";

test("the official library checks out, is declined, and verifies a webhook", { timeout: 60_000 }, async (t) => {
  const receiver = createServer(async (request, response) => {
    const body = await text(request);
    if (body.includes("checkout.session.completed")) receiver.emit("paid", body, request.headers["stripe-signature"]);
    response.end();
  }).listen(0, "127.0.0.1");
  await once(receiver, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (receiver.address());
  const flags = ["simulate", "--json", "--stripe-webhook-url", `http://127.0.0.1:${port}`];
  const simulators = spawn(process.env.PRORATA ?? "prorata", flags);
  t.after(() => {
    simulators.kill();
    receiver.close();
  });
  const [ready] = await once(createInterface(simulators.stdout), "line");
  const { url, secret_key, webhook_secret } = JSON.parse(ready).stripe;
  const stripe = new Stripe(secret_key, { host: "127.0.0.1", port: new URL(url).port, protocol: "http" });

  const session = await stripe.checkout.sessions.create({
    mode: "payment",
    success_url: "https://shop.example/done",
    line_items: [{ quantity: 2, price_data: { currency: "usd", unit_amount: 875, product_data: { name: "Seat" } } }],
  });
  const paid = once(receiver, "paid");
  await fetch(session.url ?? "", { method: "POST", body: "outcome=success", redirect: "manual" });
  const [body, signature] = await paid;
  assert.equal(stripe.webhooks.constructEvent(body, signature, webhook_secret).type, "checkout.session.completed");
  assert.throws(() => stripe.webhooks.constructEvent(`${body} `, signature, webhook_secret));
  const { payment_status, amount_total } = await stripe.checkout.sessions.retrieve(session.id);
  assert.deepEqual([payment_status, amount_total], ["paid", 1750]);

  const declined = stripe.paymentIntents.create({
    amount: 1000,
    currency: "usd",
    confirm: true,
    payment_method: "pm_card_visa_chargeDeclinedInsufficientFunds",
    return_url: "https://shop.example/done",
  });
  await assert.rejects(declined, { type: "StripeCardError", decline_code: "insufficient_funds" });
});

test("the official library pages through subscriptions", { timeout: 60_000 }, async (t) => {
  const simulators = spawn(process.env.PRORATA ?? "prorata", ["simulate", "--json"]);
  t.after(() => simulators.kill());
  const [ready] = await once(createInterface(simulators.stdout), "line");
  const { url, secret_key } = JSON.parse(ready).stripe;
  const stripe = new Stripe(secret_key, { host: "127.0.0.1", port: new URL(url).port, protocol: "http" });

  const { id: product } = await stripe.products.create({ name: "Team" });
  const { id: price } = await stripe.prices.create({ product, currency: "usd", unit_amount: 700, recurring: { interval: "month" } });
  const { id: customer } = await stripe.customers.create({ name: "Acme" });
  for (const quantity of [1, 2, 3]) await stripe.subscriptions.create({ customer, items: [{ price, quantity }] });

  const all = await stripe.subscriptions.list({ limit: 2, expand: ["data.customer"] }).autoPagingToArray({ limit: 10 });
  assert.deepEqual(all.map((each) => each.items.data[0].quantity), [3, 2, 1]);
  assert.deepEqual(all[0].customer, await stripe.customers.retrieve(customer));
});
