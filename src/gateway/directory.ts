import QuickLRU from 'quick-lru';
import type { Logger } from '../log/logger.js';
import { ErrorCode, messageOf, RpcError } from '../protocol/rpc-error.js';
import type { ListedName, ListedNames } from '../store/listed-names.js';
import { identity, PROMPT_NAME_RULES, toolNameRules } from './assign-names.js';
import type { View } from './call.js';
import { NameTable, type NamedList } from './name-table.js';
import { ResourceTable, type Located } from './resource-table.js';
import type { Source } from './source.js';

interface Tables {
  tools?: NameTable<'tools'>;
  prompts?: NameTable<'prompts'>;
  resources?: ResourceTable;
}

/** What all sources offer, under the names that clients know. Tables are built when first wanted. */
export class Directory {
  /** Goes up with every change, so that what is derived from the tables can be cached. */
  version = 0;

  #sources: readonly Source[] = [];
  #byName = new Map<string, Source[]>();
  #maxNameLength = 0;
  #tables: Tables = {};
  readonly #listed = new Map<string, ListedName>();
  /** URIs that a source named in a result and in no list. */
  readonly #linked = new QuickLRU<string, string>({ maxSize: 5000 });

  private constructor(
    private readonly store: ListedNames,
    private readonly log: Logger,
  ) {}

  static async open(store: ListedNames, log: Logger): Promise<Directory> {
    const directory = new Directory(store, log);
    directory.#note(await store.load());
    return directory;
  }

  configure(sources: readonly Source[], maxNameLength: number): void {
    this.#sources = sources;
    this.#byName = new Map(sources.filter(({ name }) => name).map((source) => [source.name, [source]]));
    this.#maxNameLength = maxNameLength;
    this.invalidate();
  }

  invalidate(): void {
    this.version++;
    this.#tables = {};
  }

  sources({ server }: View): readonly Source[] {
    if (server === undefined) return this.#sources;
    const sources = this.#byName.get(server);
    if (sources) return sources;
    throw new RpcError(ErrorCode.invalidRequest, `There is no server named ${JSON.stringify(server)}.`);
  }

  server(name: string): Source | undefined {
    return this.#byName.get(name)?.[0];
  }

  get tools(): NameTable<'tools'> {
    this.#tables.tools ??= new NameTable(
      'tools',
      this.#sources,
      this.#listed.values(),
      toolNameRules(this.#maxNameLength),
    );
    return this.#tables.tools;
  }

  get prompts(): NameTable<'prompts'> {
    return (this.#tables.prompts ??= new NameTable('prompts', this.#sources, this.#listed.values(), PROMPT_NAME_RULES));
  }

  get resources(): ResourceTable {
    return (this.#tables.resources ??= new ResourceTable(this.#sources));
  }

  /** Fixes the current names for good. Called before a client is shown them. */
  async keepNames(list: NamedList): Promise<void> {
    const newcomers = this[list].newcomers();
    if (newcomers.length === 0) return;
    this.#note(newcomers);
    await this.store
      .save(newcomers)
      .catch((error: unknown) => this.log.warn(`Names were not saved: ${messageOf(error)}`));
  }

  locate(uri: string): Located | undefined {
    const located = this.resources.locate(uri);
    const linked = located ? undefined : this.server(this.#linked.get(uri) ?? '');
    return linked ? { source: linked, uri } : located;
  }

  /** The URI under which a client reaches what `source` calls `uri` in a result. */
  expose(source: Source, uri: string): string {
    const exposed = this.resources.expose(source, uri);
    if (source.catalog?.capabilities.resources && uri.length <= 2048) this.#linked.set(uri, source.name);
    return exposed;
  }

  #note(names: readonly ListedName[]): void {
    for (const name of names) this.#listed.set(`${name.kind}:${identity(name)}`, name);
  }
}
