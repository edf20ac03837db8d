import type { GroupConfig } from '../config/routing-schema.js';
import { fullName, type Source } from './source.js';
import { allowMatcher, denyMatcher, type Spellings } from './tool-spellings.js';

/** Gives the name in a client's list for a tool's full name. */
export type ListedAs = (source: Source, name: string) => string;

/** Names that no tool has, so only a glob that takes any name takes both. */
const ANY_NAMES = ['\0', '\0'.repeat(300)];

/** A chosen part of the tools, by globs on their full names, or by their listed names. */
export class Group {
  readonly #included: (tool: Spellings) => boolean;
  readonly #excluded: (tool: Spellings) => boolean;

  constructor(
    private readonly config: GroupConfig,
    private readonly listedAs: ListedAs,
  ) {
    this.#included = allowMatcher(config.include ?? ['*']);
    this.#excluded = denyMatcher(config.exclude);
  }

  matches(name: string, listed = name): boolean {
    const spellings = { written: [name], listed };
    return this.#included(spellings) && !this.#excluded(spellings);
  }

  takes(source: Source, name: string): boolean {
    if (!source.isBuiltIn || source.role === 'wrappers') return this.matches(name, this.listedAs(source, name));
    return source.access === 'everyone' || (this.config.include !== undefined && this.matches(name));
  }

  takesWhole({ prefix }: Source): boolean {
    return ANY_NAMES.every((name) => this.matches(fullName(prefix, name)));
  }

  /** Whether it takes anything of the source, or might once the source's catalog is known. */
  touches(source: Source): boolean {
    const { isBuiltIn, prefix, catalog, role } = source;
    if (role || (!isBuiltIn && this.takesWhole(source))) return true;
    if (catalog)
      return [...catalog.tools, ...catalog.prompts].some(({ key }) => this.takes(source, fullName(prefix, key)));
    const start = fullName(prefix, '');
    const heads = (this.config.include ?? ['']).map((glob) => glob.replace(/[*?{].*/s, ''));
    return (
      heads.some((head) => head.startsWith(start) || start.startsWith(head)) &&
      !ANY_NAMES.every((any) => this.#excluded({ written: [], listed: start + any }))
    );
  }
}
