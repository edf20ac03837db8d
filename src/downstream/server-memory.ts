import type { Catalog } from '../gateway/catalog.js';
import type { Logger } from '../log/logger.js';
import type { Era } from '../protocol/revisions.js';
import { messageOf } from '../protocol/rpc-error.js';
import type { ServerFacts } from '../store/server-facts.js';

interface Facts {
  era: { era: Era; at: number };
  catalog: Catalog;
  /** The tools that ask questions in mid-call. */
  askers: string[];
  /** It has asked for its client's roots. */
  usesRoots: boolean;
}

/** A server launched as `npx name` may be upgraded with no change that we can see. */
const LEGACY_VERDICT_LIFETIME = 7 * 86_400_000;

/** What we know of one server, launched one way, from earlier runs. */
export class ServerMemory {
  #saving = Promise.resolve();

  private constructor(
    private readonly texts: Map<string, string>,
    private readonly save: (fact: string, text: string) => Promise<void>,
  ) {}

  static async load(store: ServerFacts, server: string, fingerprint: string, log: Logger): Promise<ServerMemory> {
    const warn = (error: unknown) => log.warn(`What is known of this server could not be kept: ${messageOf(error)}`);
    const texts = await store.load(server, fingerprint).catch(warn);
    return new ServerMemory(texts ?? new Map<string, string>(), (fact, text) =>
      store.save(server, fingerprint, fact, text).catch(warn),
    );
  }

  get era(): Era | undefined {
    const known = this.recall('era');
    return known?.era === 'legacy' && Date.now() - known.at > LEGACY_VERDICT_LIFETIME ? undefined : known?.era;
  }

  rememberEra(era: Era): void {
    if (era !== this.era) this.remember('era', { era, at: Date.now() });
  }

  recall<Fact extends keyof Facts>(fact: Fact): Facts[Fact] | undefined {
    const text = this.texts.get(fact);
    // The catalog is the one large fact, and its keeper holds it from here on.
    if (fact === 'catalog') this.texts.delete(fact);
    return text === undefined ? undefined : (JSON.parse(text) as Facts[Fact]);
  }

  remember<Fact extends keyof Facts>(fact: Fact, value: Facts[Fact]): void {
    const text = JSON.stringify(value);
    if (this.texts.get(fact) === text) return;
    if (fact !== 'catalog') this.texts.set(fact, text);
    this.#saving = this.#saving.then(() => this.save(fact, text));
  }

  /** Settles when all that was to be remembered is stored. */
  saved(): Promise<void> {
    return this.#saving;
  }
}
