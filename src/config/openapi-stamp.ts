import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { readText } from './read-text.js';
import { stampOf } from './watch-file.js';

/** The most files or URLs that one document may be spread over. */
export const MOST_DOCUMENT_PARTS = 5000;

const FILE_REFERENCE = /\$ref["']?\s*:\s*(?:[>|][-+]?\s+)?(?:"([^"#\n]+)|'([^'#\n]+)|([^\s"'#,}][^\n#,}]*))/g;

/**
 * Differs whenever the document does, or a file that it refers to. The text is searched and not
 * parsed, since parsing is the cost that a cached catalog saves, and a false match does no harm.
 */
export function stampOfDocument(root: URL): string {
  const urls = new Set([root.href]);
  const stamps: string[] = [];
  for (const url of urls) {
    try {
      const file = fileURLToPath(url);
      stamps.push(stampOf(file));
      if (!statSync(file).isFile()) continue;
      for (const [, double, single, bare = ''] of readText(file, 2 ** 28).matchAll(FILE_REFERENCE)) {
        const target = URL.parse(double?.replaceAll('\\/', '/') ?? single ?? bare, url);
        if (target?.protocol === 'file:' && target.host === root.host && urls.size < MOST_DOCUMENT_PARTS)
          urls.add(target.href);
      }
    } catch {
      // The server says what is wrong with the file when it starts.
    }
  }
  return stamps.join(' ');
}
