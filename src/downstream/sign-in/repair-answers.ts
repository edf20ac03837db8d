import type { FetchLike } from '@modelcontextprotocol/client';
import { isRecord } from '../../protocol/raw-object.js';

type Fields = Record<string, unknown>;

/**
 * The SDK refuses a whole answer for one odd field, and by then the code or refresh token is spent. So a successful
 * answer may be a form, as GitHub's are, a field that is null or empty counts as absent, and `defaults` fill the gaps.
 */
export function repairAnswers(fetchFn: FetchLike, defaults: Fields): FetchLike {
  return async (url, init) => {
    const response = await fetchFn(url, init);
    if (!response.ok) return response;
    const fields = readFields(await response.text());
    if (!fields) throw new Error(`${new URL(url).host} answered with neither a JSON object nor a form`);
    const given = Object.entries(fields).filter(([, value]) => value !== null && value !== '');
    return Response.json({ ...defaults, ...Object.fromEntries(given) });
  };
}

function readFields(text: string): Fields | undefined {
  if (/^\w+=/.test(text)) return Object.fromEntries(new URLSearchParams(text.trim()));
  try {
    const value: unknown = JSON.parse(text);
    return isRecord(value) ? value : undefined;
  } catch {
    return undefined;
  }
}
