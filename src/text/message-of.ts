/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  // A failed connection to a name with several addresses is an AggregateError with no message.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}
