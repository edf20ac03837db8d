import type { CallContext } from '../../gateway/call.js';
import type { Gateway } from '../../gateway/gateway.js';
import type { Entry, NameTable } from '../../gateway/name-table.js';
import type { ToolEmbeddings } from './tool-embeddings.js';
import { ToolIndex } from './tool-index.js';

/** Searches the tools that a caller could call. One index serves every view. */
export class ToolFinder {
  #current: { table: NameTable<'tools'>; index: Promise<ToolIndex> } | undefined;

  constructor(
    private readonly gateway: Gateway,
    private readonly embeddings: ToolEmbeddings,
  ) {}

  async find(query: string, limit: number, { view, caller }: CallContext): Promise<Entry<'tools'>[]> {
    const { directory } = this.gateway;
    await this.gateway.inner.sync(view);
    const table = directory.tools;
    const scope = directory.scope(view);
    if (this.#current?.table !== table) {
      const entries = table.entries.filter(({ source }) => source.role !== 'modes');
      // A name that a search has shown is as good as listed.
      this.#current = { table, index: directory.keepNames('tools').then(() => ToolIndex.build(entries)) };
    }
    const index = await this.#current.index;
    return index.search(
      query,
      limit,
      (entry) => scope.allows(entry),
      await this.embeddings.nearness(query, index.entries, caller.id),
    );
  }
}
