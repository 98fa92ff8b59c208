// The one error that an operation throws.

interface Failure {
  status?: number | undefined;
  code: string;
  field?: string | undefined;
  detail: string;
  idempotencyKey?: string | undefined;
  cause?: unknown;
}

/** A request was refused, or its last attempt failed. */
export class ProrataError extends Error {
  override readonly name = "ProrataError";

  /** The HTTP status, if a reply arrived. */
  readonly status: number | undefined;
  /** The server's stable code, or else `no_reply` or `unexpected_reply`. */
  readonly code: string;
  /** The request field at fault. */
  readonly field: string | undefined;
  /** The cause and the remedy, in words. */
  readonly detail: string;
  /** The key that a write was sent under. Repeating the same call with it has no second effect. */
  readonly idempotencyKey: string | undefined;

  constructor({ status, code, field, detail, idempotencyKey, cause }: Failure) {
    super(`${code}: ${detail}`, cause === undefined ? {} : { cause });

    this.status = status;
    this.code = code;
    this.field = field;
    this.detail = detail;
    this.idempotencyKey = idempotencyKey;
  }
}

export function noReply(cause: unknown, idempotencyKey: string | undefined): ProrataError {
  const detail = "no whole reply arrived from the server, so the request may or may not have been carried out";

  return new ProrataError({ code: "no_reply", detail, idempotencyKey, cause });
}

/** Reads a problem document. Anything else was written by something in between, such as a proxy. */
export async function refusal(reply: Response, idempotencyKey: string | undefined): Promise<ProrataError> {
  const { status } = reply;
  const problem: unknown = await reply.json().catch(() => undefined);
  const { code, detail, field } = (problem ?? {}) as Record<string, unknown>;

  if (typeof code === "string" && typeof detail === "string") {
    const faulty = typeof field === "string" ? field : undefined;
    return new ProrataError({ status, code, field: faulty, detail, idempotencyKey });
  }

  const unexpected = `the reply, with status ${status}, is not one of Prorata's; check the URL and any proxy`;
  return new ProrataError({ status, code: "unexpected_reply", detail: unexpected, idempotencyKey });
}
