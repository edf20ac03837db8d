import { accessSync, constants, existsSync, readFileSync } from 'node:fs';
import { createTwoFilesPatch } from 'diff';
import { Redactor } from '../../log/redactor.js';
import { decodeText, readText } from '../read-text.js';
import { readValues } from './edit-text.js';
import { replaceSecrets, replaceSecretsInText } from './replace-secrets.js';

/** Claude Code keeps its history in its configuration. */
const LARGEST_FILE = 256 * 2 ** 20;

/** A file's text with plain line ends. One that is missing has none. */
export function currentText(file: string): string {
  return existsSync(file) ? readText(file, LARGEST_FILE) : '';
}

/** A change to one file that has not been made yet. */
export class FileEdit {
  readonly before: string;
  readonly after: string;

  /** `transform` runs again if the file has changed by the time that it is written, as a running host may do. */
  constructor(
    readonly file: string,
    private readonly transform: (text: string) => string,
    /** Our own bookkeeping, which goes with a change and is not shown. */
    readonly isHidden = false,
  ) {
    this.before = currentText(file);
    this.after = transform(this.before);
  }

  get isEmpty(): boolean {
    return this.before === this.after && !(existsSync(this.file) && hasMark(readFileSync(this.file)));
  }

  get diff(): string {
    return diffOf(this.file, this.before, this.after);
  }

  /** UTF-8 with no byte-order mark, on which Claude Desktop drops all servers. Line ends stay. */
  bytesAfter(now: Buffer | undefined): Buffer {
    const text = now ? decodeText(this.file, Buffer.from(now)) : '';
    const after = text === this.before ? this.after : this.transform(text);
    const hasReturns = /\r\0?\n/.test(now?.toString('latin1') ?? '');
    return Buffer.from(hasReturns ? after.replaceAll('\n', '\r\n') : after);
  }
}

export function isWritable(file: string): boolean {
  try {
    accessSync(file, constants.W_OK);
    return true;
  } catch {
    return !existsSync(file);
  }
}

export function hasMark(bytes: Buffer): boolean {
  return /^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)/.test(bytes.toString('latin1', 0, 3));
}

/** A unified diff that shows no secret. */
export function diffOf(file: string, before: string, after: string): string {
  // The library's own header would escape backslashes and accents, as Git does.
  const patch = createTwoFilesPatch(file, file, before, after, undefined, undefined, { context: 2 }).replace(
    /^(?:Index:.*\n)?=+\n---.*\n\+\+\+.*\n/,
    () => `--- ${file}\n+++ ${file}\n`,
  );
  // The values tell of a secret that spans lines or follows a flag, and the text of one in a comment.
  const redactor = new Redactor();
  const unreferenced = (secret: string) => !patch.includes(`\${secret:${secret}`);
  redactor.add([...secretsOf(file, before), ...secretsOf(file, after)].filter(unreferenced));
  return replaceSecretsInText(redactor.redact(patch), () => '[redacted]');
}

function secretsOf(file: string, text: string): string[] {
  const secrets: string[] = [];
  try {
    replaceSecrets(readValues(file, text), '', (secret) => (secrets.push(secret), secret));
  } catch {
    // `undo` may show a file that has been broken since.
  }
  return secrets;
}
