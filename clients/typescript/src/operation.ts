// The shape that every operation has.

interface Parts {
  path?: unknown;
  query?: unknown;
  body?: unknown;
  headers?: unknown;
}

interface Keyed {
  /** Names this write, so that repeating it has no second effect. A random key is used by default. */
  idempotencyKey?: string | undefined;
}

type Call<Data extends Parts> = Pick<Data, "path" | "query" | "body"> &
  ("headers" extends keyof Data ? Keyed : unknown);

/** An operation takes one argument, which may be left out when nothing in it is required. */
export type Operation<Data extends Parts, Reply> =
  object extends Call<Data> ? (call?: Call<Data>) => Promise<Reply> : (call: Call<Data>) => Promise<Reply>;
