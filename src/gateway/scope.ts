import type { ToolMode } from '../config/routing-schema.js';
import type { Item } from './catalog.js';
import type { Entry } from './name-table.js';
import type { Selection } from './selection.js';
import type { Source } from './source.js';

/** What one view may see and call. Every route asks this, so a list, a search and a call cannot disagree. */
export class Scope {
  constructor(
    readonly sources: readonly Source[],
    readonly mode: ToolMode,
    readonly group: Selection | undefined,
    /** Tools that only a wrapper reaches. */
    private readonly wrapped: ReadonlySet<Item>,
  ) {}

  allows({ source, item, wanted }: Entry): boolean {
    const modes = source.traitsOf?.(wanted)?.modes;
    if (modes && !modes.includes(this.mode)) return false;
    return !this.wrapped.has(item) && (this.group?.takes(source, wanted) ?? true);
  }

  /** In the search and code modes, only our own tools are listed. */
  listsToolsOf({ isBuiltIn, role }: Source): boolean {
    return this.mode === 'all' || (isBuiltIn === true && role !== 'wrappers');
  }

  /** Whether the view has all that is not a tool or a prompt: resources, and methods that we do not know. */
  hasAllOf(source: Source): boolean {
    if (!this.group) return true;
    if (!source.isBuiltIn) return this.group.takesWhole(source);
    // A signed link is good wherever its holder is.
    return source.uriPrefix !== undefined || this.sources.includes(source);
  }
}
