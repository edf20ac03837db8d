import { globMatcher } from './globs.js';

/** The names that a restriction may use for one tool. */
export interface Spellings {
  /** The full name, and in a server's entry the tool's own. */
  written: readonly string[];
  /** The name in a client's list, which differs if it was cleaned or shortened. */
  listed: string;
  /** The name that it gets if another server's tool has taken that one. */
  shortened?: string;
}

/** For a list that takes tools away or slows them down, where any spelling counts. */
export function denyMatcher(globs: readonly string[]): (tool: Spellings) => boolean {
  const matches = globMatcher(globs);
  return ({ written, listed, shortened = listed }) =>
    written.some(matches) || matches(listed) || globs.includes(shortened);
}

/** For a list that lets tools in. A listed name must be given whole, so that `repo_*` does not also let in `repo.delete`. */
export function allowMatcher(globs: readonly string[]): (tool: Spellings) => boolean {
  const matches = globMatcher(globs);
  return ({ written, listed, shortened = listed }) =>
    written.some(matches) || globs.includes(listed) || globs.includes(shortened);
}
