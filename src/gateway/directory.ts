import QuickLRU from 'quick-lru';
import { chainsOf } from '../config/routing-schema.js';
import type { Settings } from '../config/settings-schema.js';
import { within } from '../lifetime/deadline.js';
import { memory } from '../lifetime/memory-budget.js';
import type { Logger } from '../log/logger.js';
import { stackIfBug } from '../log/unexpected.js';
import { ErrorCode, RpcError } from '../protocol/rpc-error.js';
import { messageOf } from '../text/message-of.js';
import { assignNames, identity, PROMPT_NAME_RULES, shortened, toolNameRules } from './assign-names.js';
import type { View } from './call.js';
import type { Item } from './catalog.js';
import type { ListedName, ListedNames } from './listed-names.js';
import { NameTable, type NamedList } from './name-table.js';
import { ResourceTable, type Located } from './resource-table.js';
import { Scope } from './scope.js';
import { selectionOf, textOfGrant, withoutServers } from './selection.js';
import { fullName, type Source } from './source.js';
import { toolsCalled, type Target } from './tool-reference.js';
import type { Spellings } from './tool-spellings.js';

interface Tables {
  tools?: NameTable<'tools'>;
  prompts?: NameTable<'prompts'>;
  resources?: ResourceTable;
  wrapped?: Set<Item>;
  scopes?: Map<string, Scope>;
  /** By the names that the configuration uses. */
  called?: Map<string, Target[]>;
}

/** A list does not wait longer for a store that is slow. */
const SAVE_WAIT = 2000;

/** Names are kept for good, so a server that keeps renaming its tools could fill any memory. They may have this part of it. */
const NAMES_SHARE = 1 / 2;
const NAME = 256;

export type Layout = Pick<Settings, 'maxNameLength' | 'toolMode' | 'groups' | 'wrappers'>;

/** What all sources offer, under the names that clients know. Tables are built when first wanted. */
export class Directory {
  /** Goes up with every change, so that what is derived from the tables can be cached. */
  version = 0;

  #sources: readonly Source[] = [];
  #byName = new Map<string, Source[]>();
  #layout: Layout = { maxNameLength: 0, toolMode: 'all', groups: {}, wrappers: {} };
  #tables: Tables = {};
  readonly #listed = new Map<string, ListedName>();
  #listedSize = 0;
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

  configure(sources: readonly Source[], layout: Layout): void {
    this.#sources = sources;
    this.#byName = new Map(sources.filter(({ name }) => name).map((source) => [source.name, [source]]));
    this.#layout = layout;
    this.invalidate();
  }

  invalidate(): void {
    this.version++;
    this.#tables = {};
  }

  offers({ server, group, grant }: View): boolean {
    if (group !== undefined && !Object.hasOwn(this.#layout.groups, group)) return false;
    if (server === undefined) return true;
    return this.#byName.has(server) && (!grant || this.sources({ grant }).some(({ name }) => name === server));
  }

  /** Throws for a server or a group that is not there. */
  scope(view: View): Scope {
    const { server, group, attached, grant, without } = view;
    const place = server === undefined ? (group === undefined ? '' : `g${group}`) : `${attached ? 'l' : 's'}${server}`;
    const key = textOfGrant(grant) + (without ? `w${JSON.stringify(without)}` : '') + place;
    const scopes = (this.#tables.scopes ??= new Map<string, Scope>());
    let scope = scopes.get(key);
    if (!scope) scopes.set(key, (scope = this.#scopeOf(view)));
    return scope;
  }

  sources(view: View): readonly Source[] {
    return this.scope(view).sources;
  }

  toolsCalled(reference: string): Target[] {
    const known = (this.#tables.called ??= new Map<string, Target[]>());
    const targets = known.get(reference) ?? toolsCalled(this.#sources, reference, this.#layout.maxNameLength);
    known.set(reference, targets);
    return targets;
  }

  server(name: string): Source | undefined {
    return this.#byName.get(name)?.[0];
  }

  get tools(): NameTable<'tools'> {
    this.#tables.tools ??= new NameTable(
      'tools',
      this.#sources,
      this.#listed.values(),
      toolNameRules(this.#layout.maxNameLength),
      this.#wrapped,
    );
    return this.#tables.tools;
  }

  get prompts(): NameTable<'prompts'> {
    return (this.#tables.prompts ??= new NameTable('prompts', this.#sources, this.#listed.values(), PROMPT_NAME_RULES));
  }

  get resources(): ResourceTable {
    return (this.#tables.resources ??= new ResourceTable(this.#sources));
  }

  /** The name in a client's list for a tool's full name. A server that has been replaced goes by its successor's. */
  readonly listedAs = (source: Source, name: string): string => {
    const own = name.slice(fullName(source.prefix, '').length);
    return this.tools.byOwnName(this.server(source.name) ?? source, own)?.name || name;
  };

  /** How each of a server's tools is spelled, or would be if its entry did not leave it out of the table. */
  spellingsOf(
    { name: server, prefix }: Pick<Source, 'name' | 'prefix'>,
    tools: readonly string[],
    maxLength: number,
  ): Spellings[] {
    const rules = toolNameRules(maxLength);
    const requests = tools.map((original) => ({ server, original, wanted: fullName(prefix, original) }));
    const earlier = [...this.#listed.values()].filter(
      (each) => each.kind === 'tools' && each.server === server && each.wanted === fullName(prefix, each.original),
    );
    const names = assignNames(requests, earlier, rules);
    return requests.map((request, index) => ({
      written: [request.wanted, request.original],
      listed: names[index] as string,
      shortened: shortened(request, 0, rules),
    }));
  }

  /** Fixes the current names for good. Called before a client is shown them. */
  async keepNames(list: NamedList): Promise<void> {
    const newcomers = this[list].newcomers();
    if (newcomers.length === 0) return;
    if (this.#listedSize > memory.limit * NAMES_SHARE)
      return this.log.warn(
        'New names are listed but not kept, since the earlier ones fill their share (limits.memory).',
      );
    this.#note(newcomers);
    const saving = this.store
      .save(newcomers)
      .catch((error: unknown) => this.log.warn(`Names were not saved: ${messageOf(error)}`, stackIfBug(error)));
    await within(SAVE_WAIT, saving);
  }

  locate(uri: string): Located | undefined {
    const own = this.#sources.find(({ uriPrefix }) => uriPrefix !== undefined && uri.startsWith(uriPrefix));
    const located = own ? { source: own, uri } : this.resources.locate(uri);
    const isSure = located && !(located.source.isGuest && located.uri === uri);
    const linked = isSure ? undefined : this.server(this.#linked.get(uri) ?? '');
    return linked ? { source: linked, uri } : located;
  }

  /** The URI under which a client reaches what `source` calls `uri` in a result. */
  expose(source: Source, uri: string): string {
    const exposed = this.resources.expose(source, uri);
    const isTaken = source.isGuest && this.#linked.has(uri);
    if (source.catalog?.capabilities.resources && uri.length <= 2048 && !isTaken) this.#linked.set(uri, source.name);
    return exposed;
  }

  get #wrapped(): Set<Item> {
    return (this.#tables.wrapped ??= new Set(
      Object.values(this.#layout.wrappers)
        .flatMap((wrapper) => (wrapper.exposeTarget ? [] : chainsOf(wrapper).flat()))
        .flatMap((reference) => this.toolsCalled(reference).map(({ item }) => item)),
    ));
  }

  #scopeOf(view: View): Scope {
    const { server, group: name, attached, grant, without } = view;
    if (!this.offers(view))
      throw new RpcError(
        ErrorCode.invalidRequest,
        `There is no ${server === undefined ? 'group' : 'server'} named ${JSON.stringify(server ?? name)}.`,
      );
    const { groups, toolMode } = this.#layout;
    const chosen = selectionOf(name === undefined ? undefined : groups[name], grant, groups, this.listedAs);
    const selection = without ? withoutServers(chosen, without) : chosen;
    if (server !== undefined)
      return new Scope(this.#byName.get(server) ?? [], 'all', selection, attached ? new Set() : this.#wrapped);
    const sources = selection ? this.#sources.filter((source) => selection.touches(source)) : this.#sources;
    // A key for one group sees that group as it is meant to be seen, at any endpoint.
    const modeFrom = name ?? (grant?.groups.length === 1 ? grant.groups[0] : undefined);
    return new Scope(
      sources,
      (modeFrom === undefined ? undefined : groups[modeFrom]?.toolMode) ?? toolMode,
      selection,
      this.#wrapped,
    );
  }

  #note(names: readonly ListedName[]): void {
    for (const name of names) {
      const key = `${name.kind}:${identity(name)}`;
      if (!this.#listed.has(key)) this.#listedSize += NAME + 2 * key.length;
      this.#listed.set(key, name);
    }
  }
}
