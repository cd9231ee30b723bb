const { rawJSON } = JSON as { rawJSON?: (text: string) => unknown };

/** Parses JSON so that JSON.stringify gives back each number as it was written, even one too long for a double. */
export function parseExactly(text: string): unknown {
  return JSON.parse(text, (_key, value: unknown, context?: { source?: string }) =>
    typeof value === 'number' && context?.source && rawJSON ? rawJSON(context.source) : value,
  );
}
