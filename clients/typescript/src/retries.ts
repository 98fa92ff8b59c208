// Sends a request until it is answered, under one idempotency key.

import { noReply, refusal, type ProrataError } from "./error.js";

const FIRST_WAIT_MS = 500;
const LONGEST_BACKOFF_MS = 8_000;
const LONGEST_RETRY_AFTER_MS = 60_000;

interface Limits {
  attempts: number;
  timeoutMs: number;
}

interface Failed {
  error: ProrataError;
  retryAfterMs: number;
}

/** Returns a successful reply, or throws the error of the last attempt. */
export async function sendWithRetries(request: Request, limits: Limits): Promise<Response> {
  const headers = new Headers(request.headers);
  const isWrite = request.method !== "GET";
  if (isWrite && !headers.has("idempotency-key")) {
    headers.set("idempotency-key", crypto.randomUUID());
  }

  const key = headers.get("idempotency-key") ?? undefined;
  const body = isWrite ? await request.arrayBuffer() : null;
  const init = { method: request.method, redirect: request.redirect, headers, body };

  for (let attempt = 1; ; attempt++) {
    const outcome = await sendOnce(request.url, { ...init, signal: AbortSignal.timeout(limits.timeoutMs) }, key);
    if (outcome instanceof Response) {
      return outcome;
    }

    const { error, retryAfterMs } = outcome;
    if (!isTransient(error) || attempt >= limits.attempts || retryAfterMs > LONGEST_RETRY_AFTER_MS) {
      throw error;
    }

    await wait(Math.max(backoffMs(attempt), retryAfterMs));
  }
}

async function sendOnce(url: string, init: RequestInit, key: string | undefined): Promise<Response | Failed> {
  let reply: Response;
  try {
    reply = await readWhole(await fetch(url, init));
  } catch (cause) {
    return { error: noReply(cause, key), retryAfterMs: 0 };
  }

  // The API never answers with a page, but a site at a mistaken URL does.
  const isPage = reply.headers.get("content-type")?.startsWith("text/html");
  if (reply.ok && !isPage) {
    return reply;
  }

  return { error: await refusal(reply, key), retryAfterMs: retryAfterMs(reply) };
}

/** A connection can also break in the middle of the body, and that must count against this attempt. */
async function readWhole(reply: Response): Promise<Response> {
  const body = await reply.arrayBuffer();

  return new Response(body.byteLength > 0 ? body : null, { status: reply.status, headers: reply.headers });
}

function isTransient({ status, code }: ProrataError): boolean {
  return status === undefined || status === 429 || status >= 500 || code === "idempotency_key_in_use";
}

/** The wait doubles each time. Up to half is taken off at random, so that clients do not return all at once. */
function backoffMs(attempt: number): number {
  const ceiling = Math.min(FIRST_WAIT_MS * 2 ** (attempt - 1), LONGEST_BACKOFF_MS);

  return ceiling * (1 - Math.random() / 2);
}

/** `Retry-After` holds either a number of seconds or a date. */
function retryAfterMs(reply: Response): number {
  const value = reply.headers.get("retry-after") ?? "";
  const asked = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();

  return Number.isNaN(asked) ? 0 : asked;
}

function wait(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
