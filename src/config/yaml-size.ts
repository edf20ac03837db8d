import { Lexer } from 'yaml';
import { requireRoomToParse } from './document-size.js';

/* About what the parser keeps for each kind of token, in bytes. */
const BLANK = 70;
const WORD = 350;
const FAULT = 1200;

export function requireRoomForYaml(file: string, text: string): void {
  requireRoomToParse(file, text, (most) => {
    if (text.length * FAULT <= most) return 0;
    let size = 0;
    let depth = 0;
    for (const token of new Lexer().lex(text)) {
      if (token === '[' || token === '{') depth++;
      const isCloser = token === ']' || token === '}';
      if (isCloser && depth === 0) size += FAULT;
      else size += /^(?:\s+$|#)/.test(token) ? BLANK : WORD;
      if (isCloser && depth > 0) depth--;
      if (size > most) break;
    }
    return size;
  });
}
