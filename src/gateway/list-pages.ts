import { createHash } from 'node:crypto';
import { RawObject } from '../protocol/raw-object.js';
import type { CacheHint, ListName } from './catalog.js';

/**
 * The official SDK's stdio client closes its connection once 10 MiB wait in its buffer. The margin is for the envelope,
 * and for the start of the next message.
 */
const LARGEST_PAGE = 10 * 2 ** 20 - 128 * 2 ** 10;

/** Under this key of a first page's `_meta` stands what the user should do about a list in several pages. */
export const OVERSIZE_KEY = 'trunkline/oversize';

/** One source's entries in a list, each as JSON. */
export interface Section {
  source: string;
  items: string[];
}

/** A list's answers, by the cursor that asks for each. The first has the cursor ''. */
export type Pages = ReadonlyMap<string, RawObject>;

export function onePage(list: ListName, sections: Section[], hint: CacheHint): Pages {
  const items = sections.flatMap((section) => section.items);
  return new Map([['', pageOf(list, items, hint)]]);
}

/**
 * One page if it fits a stdio client's buffer. Otherwise the smallest sources come first, so that a host that ignores
 * cursors loses only part of the largest.
 */
export function boundedPages(
  list: ListName,
  sections: Section[],
  hint: CacheHint,
  warn: (message: string) => void,
): Pages {
  const sized = sections.map((section) => ({ ...section, size: sizeOf(section.items) }));
  const total = sized.reduce((sum, { size }) => sum + size, 0);
  if (total <= LARGEST_PAGE) return onePage(list, sections, hint);

  sized.sort((a, b) => a.size - b.size);
  const items = sized.flatMap((section) => section.items);
  const sendable = items.filter((item) => sizeOf([item]) <= LARGEST_PAGE);
  const largest = sized
    .slice(-3)
    .reverse()
    .filter(({ size }) => size > total / 10);
  const advice = [
    `The list of ${list} is ${inMiB(total)}, and a host on stdio may take only 10 MiB at once, so it is sent in pages.`,
    'A host that reads only the first page misses some.',
    sendable.length < items.length && 'An entry that is larger than a page is left out.',
    largest.length > 0 &&
      `The largest share comes from ${largest.map(({ source, size }) => `"${source}" (${inMiB(size)})`).join(', ')}.`,
    list === 'tools' &&
      'Offer fewer with "include", or with "tags", "methods" or "paths" under "openapi", or set "toolMode: search".',
  ]
    .filter(Boolean)
    .join(' ');
  warn(advice);

  // A cursor is good for as long as the list stays the same.
  const hash = createHash('sha256');
  for (const item of sendable) hash.update(item);
  const version = hash.digest('base64url').slice(0, 16);
  const cursorOf = (index: number) => (index === 0 ? '' : `${version}.${index}`);
  const groups = split(sendable);
  return new Map(
    groups.map((group, index) => [
      cursorOf(index),
      pageOf(list, group, hint).with({
        nextCursor: index + 1 < groups.length ? cursorOf(index + 1) : undefined,
        _meta: index === 0 ? { [OVERSIZE_KEY]: advice } : undefined,
      }),
    ]),
  );
}

function split(items: string[]): string[][] {
  let page: string[] = [];
  const pages = [page];
  let room = LARGEST_PAGE;
  for (const item of items) {
    const size = sizeOf([item]);
    if (size > room) {
      page = [];
      pages.push(page);
      room = LARGEST_PAGE;
    }
    page.push(item);
    room -= size;
  }
  return pages;
}

function pageOf(list: ListName, items: string[], hint: CacheHint): RawObject {
  return RawObject.EMPTY.withRaw(list, `[${items.join(',')}]`).with(hint);
}

/** In bytes, with a comma after each. */
function sizeOf(items: string[]): number {
  return items.reduce((sum, item) => sum + Buffer.byteLength(item) + 1, 0);
}

function inMiB(bytes: number): string {
  return `${(bytes / 2 ** 20).toFixed(1)} MiB`;
}
