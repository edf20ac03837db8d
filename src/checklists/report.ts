import type { FileRef } from '../gateway/file-keeper.js';
import { escapeHtml as html } from '../text/html.js';
import type { Change } from './checklist-store.js';
import type { Item, Run } from './run.js';

export type Format = 'markdown' | 'html';

/** How a format writes each part. Every string that it is given is a user's text. */
interface Writer {
  heading(level: number, text: string): string;
  paragraph(text: string): string;
  list(rows: { text: string; checked?: boolean; photos?: string[] }[]): string;
  whole(title: string, parts: string[]): string;
}

const markdown = (text: string) =>
  text
    .replace(/\s+/g, ' ')
    .replace(/[\\`*_[\]|~]|^[#+-]|(?<=^\d+)[.)]/g, '\\$&')
    .replace(/[&<>]/g, (character) => `&${character === '&' ? 'amp' : character === '<' ? 'lt' : 'gt'};`);

const WRITERS: Record<Format, Writer> = {
  markdown: {
    heading: (level, text) => `${'#'.repeat(level)} ${markdown(text)}`,
    paragraph: markdown,
    list: (rows) =>
      rows
        .map(
          ({ text, checked, photos = [] }) =>
            `- ${checked === undefined ? '' : checked ? '[x] ' : '[ ] '}${markdown(text)}${photos.map((url) => ` [photo](${url})`).join('')}`,
        )
        .join('\n'),
    whole: (_, parts) => `${parts.join('\n\n')}\n`,
  },
  html: {
    heading: (level, text) => `<h${level}>${html(text)}</h${level}>`,
    paragraph: (text) => `<p>${html(text)}</p>`,
    list(rows) {
      const box = (checked: boolean | undefined) =>
        checked === undefined ? '' : `<input type="checkbox" disabled${checked ? ' checked' : ''}> `;
      const photo = (url: string) =>
        url.startsWith('data:') ? `<img alt="Photo" src="${html(url)}">` : ` <a href="${html(url)}">photo</a>`;
      return `<ul>\n${rows.map(({ text, checked, photos = [] }) => `<li><label>${box(checked)}${html(text)}</label>${photos.map(photo).join('')}</li>\n`).join('')}</ul>`;
    },
    whole: (title, parts) =>
      `<!doctype html>\n<meta charset="utf-8">\n<meta name="viewport" content="width=device-width">\n<title>${html(title)}</title>\n` +
      '<style>:root{color-scheme:light dark}body{font:1rem/1.5 system-ui;max-width:45rem;margin:2rem auto;padding:0 1rem}ul{list-style:none;padding:0}img{display:block;max-width:min(100%,24rem);margin:.5rem 0}</style>\n' +
      `${parts.join('\n')}\n`,
  },
};

export function reportOf(
  format: Format,
  run: Run,
  history: readonly Change[],
  photoUrl: (file: FileRef) => string,
): string {
  const write = WRITERS[format];
  const { title, items, crew } = run;
  const details = Object.entries(run.details).map(([name, value]) => ({ text: `${name}: ${value ?? 'not given'}` }));
  const sections = [...new Set(items.map(({ section }) => section))].flatMap((section) => [
    ...(section === '' ? [] : [write.heading(2, section)]),
    write.list(
      items
        .filter((item) => item.section === section)
        .map((item) => ({
          text: lineOf(item),
          checked: Boolean(item.checked),
          photos: item.photos?.map(photoUrl) ?? [],
        })),
    ),
  ]);
  return write.whole(title, [
    write.heading(1, title),
    ...(details.length > 0 ? [write.list(details)] : []),
    write.paragraph(
      `${items.filter(({ checked }) => checked).length} of ${items.length} checked.${crew.length > 0 ? ` Crew: ${crew.map(({ name }) => name).join(', ')}.` : ''}`,
    ),
    ...sections,
    write.heading(2, 'History'),
    write.list(history.map(({ at, by, what }) => ({ text: `${when(at)}: ${by} ${what}` }))),
  ]);
}

function lineOf({ name, value, checked, assignee, note }: Item): string {
  const facts = [
    assignee && `assigned to ${assignee}`,
    checked && `${checked.verified ? 'verified' : 'checked'} by ${checked.by}, ${when(checked.at)}`,
  ].filter(Boolean);
  return `${name}${value === undefined ? '' : `: ${String(value)}`}${facts.length > 0 ? ` (${facts.join('; ')})` : ''}${note ? `. Note: ${note}` : ''}`;
}

function when(time: string): string {
  return `${time.slice(0, 16).replace('T', ' ')} UTC`;
}
