// Checks that a webhook came from Prorata.

import { Webhook, WebhookVerificationError as LibraryError } from "standardwebhooks";
import type { WebhookEvent } from "./generated/schemas.js";

type ReceivedHeaders = Headers | Record<string, string | string[] | undefined>;

interface Received {
  /** The endpoint's signing secret. For a day after a rotation, the old one works too. */
  secret: string;
  /** The request's body exactly as it arrived, before any JSON parser has read it. */
  body: string | Uint8Array;
  headers: ReceivedHeaders;
}

/** A request's signature is missing or wrong, or was not made within five minutes of now. */
export class WebhookVerificationError extends Error {
  override readonly name = "WebhookVerificationError";
}

/**
 * Returns the event in a webhook request, or throws a `WebhookVerificationError`.
 *
 * A newer server can send a type that `WebhookEvent` does not list. It is returned like any other, so ignore the
 * types that you do not handle.
 */
export function verifyWebhook({ secret, body, headers }: Received): WebhookEvent {
  const webhook = new Webhook(secret);

  try {
    return webhook.verify(body, singleValued(headers)) as WebhookEvent;
  } catch (cause) {
    throw cause instanceof LibraryError ? new WebhookVerificationError(cause.message, { cause }) : cause;
  }
}

function singleValued(headers: ReceivedHeaders): Record<string, string> {
  const entries = Symbol.iterator in headers ? [...headers] : Object.entries(headers);

  return Object.fromEntries(entries.map(([name, value]) => [name, [value ?? ""].flat().join(" ")]));
}
