import type { Catalog } from '../gateway/catalog.js';
import type { Logger } from '../log/logger.js';
import { stackIfBug } from '../log/unexpected.js';
import type { Era } from '../protocol/revisions.js';
import { messageOf } from '../text/message-of.js';
import type { ServerFacts } from './server-facts.js';

export interface KeptFailure {
  /** As `status` words it, redacted. */
  error: string;
  at: number;
  stderr: string[];
  /** A list waited for it in vain: it never answered, or it took long to fail. */
  cost?: 'hung' | 'slow' | undefined;
  /** It was running again afterwards. */
  recovered: boolean;
}

/** Which facts are this server's. */
export interface MemoryKeys {
  server: string;
  fingerprint: string;
  /** For a server that starts in whatever folder we do: stands for the same launch in any folder. */
  inAnyFolder: string | undefined;
}

interface Facts {
  era: { era: Era; at: number };
  catalog: Catalog;
  /** The tools that ask questions in mid-call. */
  askers: string[];
  /** It has asked for its client's roots. */
  usesRoots: boolean;
  /** How many milliseconds after its start it asks for roots. `null` if it asks only for a call. */
  rootsDelay: number | null;
  failure: KeptFailure | null;
}

/** A server launched as `npx name` may be upgraded with no change that we can see. */
const LEGACY_VERDICT_LIFETIME = 7 * 86_400_000;

/** What we know of one server, launched one way, from earlier runs. */
export class ServerMemory {
  #saving = Promise.resolve();

  private constructor(
    private readonly texts: Map<string, string>,
    private readonly save: (fact: string, text: string, isOfFolder: boolean) => Promise<void>,
  ) {}

  /** What was learned in another folder counts until the server has run in this one. */
  static async load(store: ServerFacts, keys: MemoryKeys, log: Logger): Promise<ServerMemory> {
    const { server, fingerprint, inAnyFolder } = keys;
    const warn = (error: unknown) =>
      log.warn(`What is known of this server could not be kept: ${messageOf(error)}`, stackIfBug(error));
    const fingerprints = inAnyFolder === undefined ? [fingerprint] : [inAnyFolder, fingerprint];
    const known = await Promise.all(fingerprints.map((each) => store.load(server, each))).catch(warn);
    return new ServerMemory(new Map(known?.flatMap((facts) => [...facts])), async (fact, text, isOfFolder) => {
      for (const each of isOfFolder ? [fingerprint] : fingerprints)
        await store.save(server, each, fact, text, fingerprints).catch(warn);
    });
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
    // A server that fails may only lack a file in this folder. One that hangs is too costly to try in each.
    const isOfFolder = fact === 'failure' && value !== null && (value as KeptFailure).cost !== 'hung';
    this.#saving = this.#saving.then(() => this.save(fact, text, isOfFolder));
  }

  /** Settles when all that was to be remembered is stored. */
  saved(): Promise<void> {
    return this.#saving;
  }
}
