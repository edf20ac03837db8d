import { fileError, positionAt } from './problems.js';

/** A file's text in three parts. With no fence, all of it is the `body`. */
export interface Unfenced {
  before: string;
  body: string;
  after: string;
  /** The word after the opening fence, such as `json`. */
  language: string;
}

const OPENING = /^(?<fence>`{3,}|~{3,})[ \t]*(?<language>\w*)[^`\n]*\n/m;

/** Finds a configuration that was pasted with its Markdown fence, or that is the code block of a Markdown page. */
export function unfence(file: string, text: string): Unfenced {
  const opening = OPENING.exec(text);
  if (!opening?.groups || !(/\.(?:md|markdown)$/i.test(file) || isProse(text.slice(0, opening.index))))
    return { before: '', body: text, after: '', language: '' };

  const { fence = '', language = '' } = opening.groups;
  const start = opening.index + opening[0].length;
  const closing = new RegExp(`^${fence}+[ \\t]*$`, 'm').exec(text.slice(start));
  const end = closing ? start + closing.index : text.length;
  const rest = end + (closing?.[0].length ?? 0);
  const second = OPENING.exec(text.slice(rest));
  const position = positionAt(text, second ? rest + second.index : rest);
  if (second) throw fileError(file, 'This is a second Markdown code block. Keep only the configuration.', position);
  // Settings after the fence would be ignored in silence.
  if (!/\.(?:md|markdown)$/i.test(file) && !isProse(text.slice(rest)))
    throw fileError(file, 'Settings follow this Markdown fence. Remove the two fence lines.', position);
  return {
    before: text.slice(0, start),
    body: text.slice(start, end),
    after: text.slice(end),
    language: language.toLowerCase(),
  };
}

/** The body on the lines that it has in the file, so that an error names the right one. */
export function bodyInPlace({ before, body }: Unfenced): string {
  return before.replace(/[^\n]+/g, '') + body;
}

/** No line begins as JSON, YAML or TOML would. A fence after such a line is inside a string or a comment. */
function isProse(text: string): boolean {
  return !/^[ \t]*(?:[{[]|\/[/*]|["']?[\w$.-]+["']?[ \t]*[:=])/m.test(text);
}
