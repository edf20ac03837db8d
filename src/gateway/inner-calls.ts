import { withTaskHandles } from '../protocol/capabilities.js';
import { RawObject } from '../protocol/raw-object.js';
import { invalidParams } from '../protocol/rpc-error.js';
import type { CallContext, Handler, View } from './call.js';
import type { Directory } from './directory.js';
import type { Disclosure } from './disclosure.js';
import type { Entry } from './name-table.js';
import type { Resolver } from './resolver.js';
import { fullName } from './source.js';
import { possibleOwners, whyMissing, type Target } from './tool-reference.js';

/** How one of our tools calls another tool. The call goes through the same stages, as the same caller. */
export class InnerCalls {
  constructor(
    private readonly directory: Directory,
    private readonly resolver: Resolver,
    private readonly run: Handler,
    private readonly disclosure: Disclosure,
  ) {}

  /** Waits for the view's catalogs, as a list does. */
  async sync(view: View): Promise<void> {
    await Promise.all(this.directory.sources(view).flatMap((source) => source.sync?.('tools') ?? []));
  }

  /** The tool that the caller would reach by this name. */
  async reach(name: string, { caller, view, cancellation }: CallContext): Promise<Entry<'tools'>> {
    const find = () =>
      cancellation
        .race(this.resolver.entry('tools', view, name))
        .catch((error: unknown) => this.disclosure.rethrow(error, caller));
    const entry = await find();
    if (entry.source.role === 'modes') throw invalidParams(`Call ${name} directly.`);
    if (entry.source.role !== 'wrappers') return entry;
    // A wrapper's schema and annotations come from its targets.
    await entry.source.sync?.('tools');
    return find();
  }

  /** The tool that the configuration names, whoever is calling. */
  async configured(reference: string, { caller, cancellation }: CallContext): Promise<Target> {
    const find = () => this.directory.toolsCalled(reference)[0];
    const owners = find() ? [] : possibleOwners(this.directory.sources({}), reference);
    const syncs = await cancellation.race(Promise.allSettled(owners.flatMap((source) => source.sync?.('call') ?? [])));
    const target = find();
    if (target) return target;
    const why = whyMissing(this.directory.sources({}), reference);
    return this.disclosure.rethrow(
      syncs.find((each) => each.status === 'rejected')?.reason ??
        invalidParams(`The configuration names a tool "${reference}", ${why}.`),
      caller,
    );
  }

  /** Gives the final result: a task is followed to its end, and questions are asked on the way. */
  call({ source, item }: Target, input: RawObject, context: CallContext, meta?: RawObject): Promise<RawObject> {
    return this.run({
      method: 'tools/call',
      params: RawObject.from({ name: item.key, arguments: input, _meta: meta }),
      context: { ...context, canDefer: false, capabilities: withTaskHandles(context.capabilities, false) },
      source,
      name: fullName(source.prefix, item.key),
      tool: item,
      inner: true,
    });
  }
}
