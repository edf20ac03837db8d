import { filledTextOf, listOf, recordOf } from '../protocol/loose-values.js';
import { fetchText } from './fetch-text.js';
import type { Offer } from './offer.js';
import { readServerJson } from './server-json.js';

const MOST_PAGES = 1000;

/** The latest version of each server whose name holds `word`, or with none of every server. */
export async function fetchOfficial(
  base: string,
  word: string,
  timeout: number,
  onPage: (count: number) => void,
): Promise<Offer[]> {
  const offers: Offer[] = [];
  const cursors = new Set<string>();
  for (
    let cursor: string | undefined = '';
    cursor !== undefined && !cursors.has(cursor) && cursors.size < MOST_PAGES;
  ) {
    cursors.add(cursor);
    const query = new URLSearchParams({
      limit: '100',
      version: 'latest',
      ...(word && { search: word }),
      ...(cursor && { cursor }),
    });
    const page = recordOf(
      JSON.parse(await fetchText(`${base.replace(/\/+$/, '')}/v0.1/servers?${query.toString()}`, timeout)),
    );
    offers.push(...listOf(page.servers).flatMap((item) => readServerJson(item) ?? []));
    onPage(offers.length);
    const metadata = recordOf(page.metadata);
    cursor = filledTextOf(metadata.nextCursor ?? metadata.next_cursor);
  }
  return offers;
}
