// Binds the generated operations to one server and one key.

import { createClient as createHttpClient, type Client as HttpClient } from "./generated/client/index.js";
import type { Operations } from "./generated/operations.js";
import * as sdk from "./generated/sdk.gen.js";
import { sendWithRetries } from "./retries.js";

/** Every operation of the native API, under its `operationId`. */
export type Prorata = Operations;

export interface ClientOptions {
  /** The server's address, without `/api/v1`. */
  url: string;
  /** A merchant's secret key, or a customer's token. */
  key?: string | undefined;
  /** The operator's service key, in place of `key`. */
  serviceKey?: string | undefined;
  /** How many times a request is sent at most. The default is 5. */
  attempts?: number | undefined;
  /** How long one attempt may take. The default is 30 seconds. */
  timeoutMs?: number | undefined;
}

interface Call {
  path?: Record<string, unknown>;
  query?: unknown;
  body?: unknown;
  idempotencyKey?: string;
}

type Generated = (options: object) => Promise<{ data: unknown; response: Response }>;

/** Makes a client. Its operations return the reply's body, or throw a `ProrataError`. */
export function createClient(options: ClientOptions): Prorata {
  const { url, attempts = 5, timeoutMs = 30_000 } = options;

  if (!/^https?:\/\//.test(url) || !URL.canParse(url)) {
    throw new TypeError("`url` must be the server's address, such as https://billing.example");
  }
  if (![attempts, timeoutMs].every((number) => Number.isInteger(number) && number > 0)) {
    throw new RangeError("`attempts` and `timeoutMs` must be whole numbers above zero");
  }

  const http = createHttpClient({
    baseUrl: url,
    headers: credentials(options),
    throwOnError: true,
    // Following a redirect would turn a write into a read, and could hand the service key to another host.
    redirect: "manual",
    fetch: (request) => sendWithRetries(new Request(request), { attempts, timeoutMs }),
  });

  // The annotation makes the compiler fail on an operation that the generator skipped.
  const generated: Record<keyof Operations, unknown> = sdk;
  const operations = Object.entries(generated).map(([name, operation]) => [name, bind(operation as Generated, http)]);

  return Object.fromEntries(operations) as Prorata;
}

function credentials({ key, serviceKey }: ClientOptions): Record<string, string> {
  if (key && !serviceKey) {
    return { authorization: `Bearer ${key}` };
  }
  if (serviceKey && !key) {
    return { "x-service-key": serviceKey };
  }

  throw new TypeError("give either `key` or `serviceKey`");
}

function bind(operation: Generated, client: HttpClient): (call?: Call) => Promise<unknown> {
  return async ({ path, query, body, idempotencyKey } = {}) => {
    checkPath(path ?? {});

    const headers = { "idempotency-key": idempotencyKey };
    const { data, response } = await operation({ client, path, query, body, headers });

    return response.status === 204 ? undefined : data;
  };
}

/** A URL cannot hold these values as a segment, so the request would reach another route. */
function checkPath(path: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(path)) {
    if (value === undefined || value === null || value === "" || value === "." || value === "..") {
      throw new TypeError(`\`path.${name}\` cannot be missing, empty, "." or ".."`);
    }
  }
}
