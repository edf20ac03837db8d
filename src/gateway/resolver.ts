import { nearest } from '../config/nearest.js';
import { Cancelled } from '../lifetime/cancellation.js';
import { isRecord, type RawObject } from '../protocol/raw-object.js';
import { ErrorCode, invalidParams, methodNotFound, RpcError } from '../protocol/rpc-error.js';
import { mayOwn } from '../text/tool-names.js';
import type { Call, RoutedCall, View } from './call.js';
import type { Directory } from './directory.js';
import { InternalFailure } from './disclosure.js';
import type { Entry, NamedList } from './name-table.js';
import type { Located } from './resource-table.js';
import type { Need, Source } from './source.js';

/** Finds the source that a request means, and puts the request into that source's own names. */
export class Resolver {
  constructor(private readonly directory: Directory) {}

  /** Does not wait when the name is known, which keeps a promise off the path of nearly every call. */
  named(list: NamedList, call: Call): RoutedCall | Promise<RoutedCall> {
    const name = routingKey(call.params, 'name');
    const route = (entry: Entry): RoutedCall => ({
      // Spelled out, because a spread that adds members costs more than all the rest of the routing.
      method: call.method,
      context: call.context,
      resume: call.resume,
      params: name === entry.original ? call.params : call.params.with({ name: entry.original }),
      source: entry.source,
      name: entry.wanted,
      tool: list === 'tools' ? entry.item : undefined,
    });
    const entry = this.#find(list, call.context.view, name);
    return entry ? route(entry) : this.#await(list, call.context.view, name).then(route);
  }

  async entry<List extends NamedList>(list: List, view: View, name: string): Promise<Entry<List>> {
    return (this.#find(list, view, name) ?? (await this.#await(list, view, name))) as Entry<List>;
  }

  async completion(call: Call): Promise<RoutedCall> {
    const { view } = call.context;
    const ref = call.params.object('ref');
    if (!ref) throw invalidParams('"ref" must be an object.');
    if (ref.string('type') === 'ref/prompt') {
      const name = routingKey(ref, 'name');
      const { source, original } = await this.entry('prompts', view, name);
      return { ...call, params: call.params.with({ ref: ref.with({ name: original }) }), source, name: '' };
    }
    return this.resource(view, routingKey(ref, 'uri'), ({ source, uri }) =>
      Promise.resolve({ ...call, params: call.params.with({ ref: ref.with({ uri }) }), source, name: '' }),
    );
  }

  /** Runs `attempt` on the URI's source. A URI that nobody lists is tried on each source that might have it. */
  async resource<T>(view: View, uri: string, attempt: (located: Located) => Promise<T>): Promise<T> {
    const sources = this.directory.sources(view);
    const has = (source: Source) => this.directory.scope(view).hasAllOf(source);
    const missing = () => new RpcError(ErrorCode.resourceNotFound, `Resource not found: ${uri.slice(0, 200)}`, { uri });
    if (view.server !== undefined)
      return has(sources[0] as Source) ? attempt({ source: sources[0] as Source, uri }) : Promise.reject(missing());
    const find = () => [this.directory.locate(uri)].find((located) => located && has(located.source));
    const located = find() ?? (await asSoonAsFound(find, sources, 'resources'));
    if (located) return attempt(located);

    const candidates = this.directory.resources.candidates(uri).filter(has);
    for (const source of candidates) {
      try {
        return await attempt({ source, uri });
      } catch (error) {
        if (candidates.length === 1 || error instanceof Cancelled) throw error;
      }
    }
    throw missing();
  }

  /** A method that we have never heard of goes to the one server that it can be meant for. */
  async unknown(call: Call): Promise<RoutedCall> {
    const scope = this.directory.scope(call.context.view);
    const servers = scope.sources.filter((source) => !source.isBuiltIn && scope.hasAllOf(source));
    await Promise.all(servers.flatMap((source) => source.sync?.('greeting') ?? []));
    const [source, ...others] =
      servers.length === 1 ? servers : servers.filter((each) => declaresFamily(each, call.method));
    if (source && others.length === 0) return { ...call, source, name: '' };
    throw methodNotFound(
      call.method,
      servers.length > 1 ? "A server's own methods are served at /servers/{name}/mcp." : '',
    );
  }

  #find(list: NamedList, view: View, name: string): Entry | undefined {
    const table = this.directory[list];
    const scope = this.directory.scope(view);
    const entry = view.server === undefined ? table.byName(name) : table.byOwnName(scope.sources[0] as Source, name);
    return entry && scope.allows(entry) ? entry : undefined;
  }

  /** Waits for the servers that the name could belong to, and for no other. */
  async #await(list: NamedList, view: View, name: string): Promise<Entry> {
    const former = this.directory[list].formerServer(name);
    const possible = this.directory
      .sources(view)
      .filter((source) => view.server !== undefined || source.name === former || mayOwn(source.prefix, name));
    const entry =
      (await asSoonAsFound(() => this.#find(list, view, name), possible, 'call')) ?? this.#findForApp(list, view, name);
    if (entry) return entry;

    const what = list === 'tools' ? 'tool' : 'prompt';
    const scope = this.directory.scope(view);
    const withheld = possible
      .filter((source) => scope.hasAllOf(source))
      .flatMap(({ catalog }) => catalog?.withheld ?? [])
      .find((each) => each.list === list && (name === each.name || name.endsWith(`__${each.name}`)));
    if (withheld)
      throw new InternalFailure(ErrorCode.invalidParams, `The ${what} "${name}" is withheld: ${withheld.reason}.`);
    const known = this.directory[list].entries
      .filter((each) => (view.server ?? each.server) === each.server && scope.allows(each))
      .map((each) => (view.server === undefined ? each : { ...each, name: each.original }));
    const prefixed = known.filter((each) => each.original === name || each.wanted === name).map((each) => each.name);
    const near = (
      prefixed.length > 0
        ? prefixed
        : nearest(
            name,
            known.map((each) => each.name),
          )
    ).slice(0, 3);
    const advice = near.length > 0 ? ` Did you mean ${near.map((each) => `"${each}"`).join(' or ')}?` : '';
    throw invalidParams(`Unknown ${what}: ${name.slice(0, 200)}.${advice}`);
  }

  /** An MCP App calls its server's tools by the names that it was written with. */
  #findForApp(list: NamedList, view: View, name: string): Entry | undefined {
    const withApps =
      list === 'tools'
        ? this.directory.sources(view).filter(({ catalog }) => catalog?.tools.some(({ app }) => app))
        : [];
    const found = withApps
      .flatMap((source) => this.directory.tools.byOwnName(source, name) ?? [])
      .filter((entry) => this.directory.scope(view).allows(entry));
    return found.length === 1 ? found[0] : undefined;
  }
}

/** Reads the member that picks a request's target. */
export function routingKey(params: RawObject, key: string): string {
  const value = params.string(key);
  if (value === undefined) throw invalidParams(`"${key}" must be a string.`);
  // Go's JSON decoder ignores case, so a second spelling would reach a target that we never checked.
  for (const other of params.keys()) {
    if (other !== key && other.length === key.length && other.toLowerCase().toUpperCase() === key.toUpperCase()) {
      throw invalidParams(`"${other}" could be mistaken for "${key}".`);
    }
  }
  return value;
}

/** Syncs the sources until `find` succeeds. If it never does, the first source that failed says why. */
function asSoonAsFound<T>(find: () => T | undefined, sources: readonly Source[], need: Need): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const syncs = sources.map(async (source) => {
      await source.sync?.(need);
      const found = find();
      if (found) resolve(found);
    });
    void Promise.allSettled(syncs).then((outcomes) => {
      // A failed server with no prefix could have had any name, so its failure explains none.
      const failure = outcomes.find(
        (outcome, index) =>
          outcome.status === 'rejected' &&
          !sources[index]?.isBuiltIn &&
          (sources[index]?.prefix !== '' || sources.filter(({ isBuiltIn }) => !isBuiltIn).length === 1),
      );
      if (failure?.status === 'rejected') reject(failure.reason as Error);
      else resolve(undefined);
    });
  });
}

/** `skills/list` belongs to the server with a capability `skills`, or an extension whose name ends so. */
function declaresFamily({ catalog }: Source, method: string): boolean {
  const { extensions, experimental, ...others } = catalog?.capabilities ?? {};
  const [family = ''] = method.split('/', 1);
  return [extensions, experimental, others]
    .flatMap((group) => (isRecord(group) ? Object.keys(group) : []))
    .some((key) => key === method || key.split('/').includes(family));
}
