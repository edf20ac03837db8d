import { UsageError } from '../config/problems.js';
import { isRecord } from '../protocol/raw-object.js';

/** The `oauth` key of a server that is given by its URL. */
export function readOAuthOption(json: string | undefined): { oauth?: unknown } {
  if (json === undefined) return {};
  try {
    const oauth: unknown = JSON.parse(json);
    if (isRecord(oauth) || oauth === false) return { oauth };
  } catch {
    // The parser's message would quote the text, which may hold a secret.
  }
  throw new UsageError(`--oauth takes JSON, such as '{"clientId": "abc"}', or false.`);
}
