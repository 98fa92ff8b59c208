// Registers this application's webhook endpoint, and receives its events.

import type { IncomingHttpHeaders } from "node:http";
import { paginate, verifyWebhook, WebhookVerificationError, type Prorata } from "prorata";
import type { App, Reply } from "./app.js";
import { applyEvent } from "./team.js";

export const WEBHOOK_PATH = "/team-page-events";

/** Returns the signing secret. A real application registers once, and keeps the secret with its other secrets. */
export async function registerEndpoint(prorata: Prorata, origin: string): Promise<string> {
  // A secret is shown only once, so the endpoints of earlier runs are of no more use, whichever port they had.
  for await (const { id, url } of paginate(prorata.listWebhookEndpoints)) {
    if (url.startsWith("http://127.0.0.1:") && url.endsWith(WEBHOOK_PATH)) {
      await prorata.removeWebhookEndpoint({ path: { id } });
    }
  }

  const { secret } = await prorata.createWebhookEndpoint({
    body: { url: origin + WEBHOOK_PATH, events: ["subscription.updated"] },
  });
  if (!secret) {
    throw new Error("Prorata sent no signing secret for the new endpoint.");
  }

  return secret;
}

export function receiveEvent({ secret, team }: App, body: Buffer, headers: IncomingHttpHeaders): Reply {
  try {
    applyEvent(team, verifyWebhook({ secret, body, headers }));
  } catch (error) {
    if (error instanceof WebhookVerificationError) {
      return { status: 400, body: error.message };
    }
    throw error;
  }

  return { status: 204 };
}
