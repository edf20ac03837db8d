import { chainsOf, type WrapperConfig } from '../../config/routing-schema.js';
import type { RoutedCall } from '../../gateway/call.js';
import { emptyCatalog, NOT_CACHEABLE, UNCHANGING, type Catalog } from '../../gateway/catalog.js';
import type { Gateway } from '../../gateway/gateway.js';
import { BUILT_IN, type Need, type Source, type ToolTraits } from '../../gateway/source.js';
import { possibleOwners, whyMissing } from '../../gateway/tool-reference.js';
import type { Logger } from '../../log/logger.js';
import type { RawObject } from '../../protocol/raw-object.js';
import { wrapperListing } from './wrapper-listing.js';
import { Wrapper, type Gate } from './wrapper.js';

const TRAITS: ToolTraits = { isProxy: true, relaysResults: true };

/** The configured wrappers, as a source. Its catalog follows those of their targets. */
export class WrapperSource implements Source {
  readonly name = BUILT_IN;
  readonly prefix = '';
  readonly isBuiltIn = true;
  readonly role = 'wrappers';

  readonly #wrappers: Map<string, Wrapper>;
  readonly #references: string[];
  readonly #warned = new Set<string>();
  #known: { version: number; catalog: Catalog } | undefined;

  constructor(
    readonly configs: Record<string, WrapperConfig>,
    private readonly gateway: Gateway,
    gate: Gate,
    private readonly log: Logger,
  ) {
    this.#wrappers = new Map(
      Object.entries(configs).map(([name, config]) => [name, new Wrapper(name, config, gateway, gate)]),
    );
    this.#references = [...new Set(Object.values(configs).flatMap(chainsOf).flat())];
  }

  traitsOf(): ToolTraits {
    return TRAITS;
  }

  /** A wrapper is listed even while its target's server is down, and a call then says so. */
  get catalog(): Catalog {
    const { directory } = this.gateway;
    if (this.#known?.version === directory.version) return this.#known.catalog;
    const tools = [...this.#wrappers].map(([name, { config }]) => {
      const references = chainsOf(config).flat();
      const targets = references.flatMap(
        (reference) => directory.toolsCalled(reference)[0]?.item ?? this.#noteMissing(name, reference),
      );
      return wrapperListing(name, config, targets, targets.length === references.length);
    });
    const empty = emptyCatalog(UNCHANGING);
    this.#known = {
      version: directory.version,
      catalog: { ...empty, tools, hints: { ...empty.hints, tools: NOT_CACHEABLE } },
    };
    return this.#known.catalog;
  }

  sync(need: Need): Promise<void> | undefined {
    if (need !== 'tools') return undefined;
    const owners = new Set(this.#references.flatMap((reference) => this.#ownersOf(reference)));
    return Promise.all([...owners].flatMap((source) => source.sync?.(need) ?? [])).then(() => undefined);
  }

  handle(call: RoutedCall): Promise<RawObject> {
    return (this.#wrappers.get(call.params.string('name') ?? '') as Wrapper).call(call);
  }

  #ownersOf(reference: string): Source[] {
    return possibleOwners(this.gateway.directory.sources({}), reference);
  }

  /** With a slip in the name, the tool that was meant is still open to all. */
  #noteMissing(name: string, reference: string): never[] {
    if (this.#warned.has(reference) || this.#ownersOf(reference).some(({ catalog }) => !catalog)) return [];
    this.#warned.add(reference);
    const why = whyMissing(this.gateway.directory.sources({}), reference);
    this.log.error(`The wrapper "${name}" names the tool "${reference}", ${why}.`);
    return [];
  }
}
