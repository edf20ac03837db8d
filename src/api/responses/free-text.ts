import { inputOf } from '../../llm/conversation.js';

const OPENING = /^\s*\{\s*"input"\s*:\s*"/;
const LONGEST_OPENING = 64;
/** Whole characters of a JSON string. The first half of a surrogate pair waits for its second. */
const WHOLE = /^(?:[^"\\\p{Cc}]+|\\["\\/bfnrt]|\\u(?![dD][89abAB])[\da-fA-F]{4}|(?:\\u[\da-fA-F]{4}){2})*/u;

/** The text of a custom tool's call, which a model wrote as the argument `input`. Other arguments are given as they are. */
export function freeTextOf(json: string): string {
  const { input } = inputOf({ input: json }) as { input?: unknown };
  return typeof input === 'string' ? input : json;
}

/** Gives a function that takes the next piece of such arguments, and gives the text that it adds. */
export function freeTextReader(): (piece: string) => string {
  let pending = '';
  let isOpen = false;
  return (piece) => {
    if (pending.length > LONGEST_OPENING) return '';
    pending += piece;
    if (!isOpen) {
      const [opening] = OPENING.exec(pending) ?? [];
      if (opening === undefined) return '';
      pending = pending.slice(opening.length);
      isOpen = true;
    }
    const [whole = ''] = WHOLE.exec(pending) ?? [];
    pending = pending.slice(whole.length);
    return JSON.parse(`"${whole}"`) as string;
  };
}
