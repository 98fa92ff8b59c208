// Walks a list across its pages.

interface Page<Item> {
  data: Item[];
  next_cursor?: string | null;
}

interface Listing {
  query?: object | undefined;
}

/**
 * Yields every record of a list operation. A page is fetched only when the one before it has been used up.
 *
 * @example
 * for await (const invoice of paginate(prorata.listInvoices, { query: { customer: "acme" } })) {
 *   console.log(invoice.number);
 * }
 */
export async function* paginate<Arguments extends [call?: Listing | undefined], Item>(
  list: (...call: Arguments) => Promise<Page<Item>>,
  ...[call]: NoInfer<Arguments>
): AsyncGenerator<Item, void, undefined> {
  const listPage = list as unknown as (call: Listing) => Promise<Page<Item>>;
  let query = call?.query;

  for (;;) {
    const page = await listPage({ ...call, query });
    yield* page.data;

    if (!page.next_cursor) {
      return;
    }
    query = { ...query, cursor: page.next_cursor };
  }
}
