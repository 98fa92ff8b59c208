// A webhook endpoint that keeps what it is sent.

import assert from "node:assert/strict";
import { EventEmitter, once } from "node:events";
import type { TestContext } from "node:test";
import type { Prorata } from "prorata";
import { serveOnLoopback, type Received } from "./loopback.js";

interface Inbox {
  id: string;
  secret: string;
  /** The first request that the endpoint receives. */
  delivery: Promise<Received>;
}

export async function newInbox(context: TestContext, prorata: Prorata, type: string): Promise<Inbox> {
  const arrivals = new EventEmitter();
  const delivery = once(arrivals, "request").then(([request]) => request as Received);

  const url = await serveOnLoopback(context, (request, response) => {
    response.writeHead(204).end();
    arrivals.emit("request", request);
  });

  const { id, secret } = await prorata.createWebhookEndpoint({ body: { url, events: [type] } });
  assert(secret);

  return { id, secret, delivery };
}
