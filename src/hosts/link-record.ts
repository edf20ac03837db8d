import { createHash } from 'node:crypto';
import { join } from 'node:path';
import type { Change } from '../config/edit/edit-text.js';
import { currentText, FileEdit } from '../config/edit/file-edit.js';
import type { Entry, KnownHost } from './host.js';

/** What `link` did to one host's file. This is a stored format. */
export interface LinkRecord {
  /** The command and arguments that it wrote, up to those that choose servers. */
  line: unknown[];
  /** The entries that were taken out or replaced. */
  taken: Change[];
  /** The entries that it wrote under servers' own names, each with the keys that it then had for the host. */
  routed?: { path: string[]; keys: Entry }[] | undefined;
  /** The user's own entry, in whose place ours stands. */
  replaced?: Change | undefined;
  /** While the file is as `link` left it, it can be put back to the letter. Not kept for a large file. */
  texts?: { before: string; after: string } | undefined;
}

export function readRecord(host: KnownHost, stateFolder: string): LinkRecord | undefined {
  const text = currentText(recordFile(host, stateFolder));
  return text === '' ? undefined : (JSON.parse(text) as LinkRecord);
}

export function recordEdit(host: KnownHost, stateFolder: string, record: LinkRecord | undefined): FileEdit {
  return new FileEdit(recordFile(host, stateFolder), () => (record ? JSON.stringify(record) : ''), true);
}

/** By a digest, since any spelling of a path that fits in a file's name is also that of another path. */
function recordFile({ file }: KnownHost, stateFolder: string): string {
  return join(stateFolder, 'links', `${createHash('sha256').update(file).digest('hex')}.json`);
}
