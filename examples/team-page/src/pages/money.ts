// Writes amounts for people.

/** The decimal string goes to the formatter as it is, so it never becomes a float. */
export function money(amount: string, currency: string): string {
  const minimumFractionDigits = amount.split(".")[1]?.length ?? 0;
  const formatter = new Intl.NumberFormat("en", { style: "currency", currency, minimumFractionDigits });

  return formatter.format(amount as Intl.StringNumericLiteral);
}

export function isZero(amount: string): boolean {
  return !/[1-9]/.test(amount);
}
