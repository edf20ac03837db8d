import type { Allowance, LlmSettings } from '../../config/llm-schema.js';
import { globMatcher } from '../../gateway/globs.js';
import { keywordFinder } from '../../text/keywords.js';
import { unescapeJson } from '../../text/unescape-json.js';
import { fold } from '../../text/words.js';
import type { Backend, Site } from '../backends/backend.js';
import type { Spender } from '../model-request.js';

/** A backend that a request may use, and where. */
export interface Option {
  backend: Backend;
  sites: readonly Site[];
}

/** All that one request may use. Every call to a model is made from one of these, so nothing can get round it. */
export interface Permit {
  options: readonly Option[];
  /** Why backends were left out. It never quotes the text. */
  restrictions: string[];
  /** Whether policy limits where the text may go, even if that leaves out none of the backends. */
  isConfined: boolean;
}

/** The entry with this name, else the one for `*`. */
export function entryFor<T>(entries: Record<string, T>, name: string): T | undefined {
  return Object.hasOwn(entries, name) ? entries[name] : entries['*'];
}

export class Policy {
  readonly #findKeyword: (folded: string) => string | undefined;
  readonly #patterns: RegExp[];
  readonly #options: Option[];
  readonly #restrictions: string[] = [];

  constructor(
    private readonly settings: Pick<LlmSettings, 'mode' | 'policy'>,
    backends: readonly Backend[],
  ) {
    const { mode, policy } = settings;
    this.#findKeyword = keywordFinder(policy.keepLocal.keywords, false);
    this.#patterns = policy.keepLocal.patterns.map((source) => new RegExp(source, 'iu'));

    const inMode = backends.filter(({ config }) => mode === 'mix' || (mode === 'cloud') === (config.tier === 'cloud'));
    if (inMode.length < backends.length) this.#restrictions.push(`the mode is ${mode}`);
    // A cloud backend that names no region could be anywhere.
    const permitted = policy.regions ? globMatcher(policy.regions) : undefined;
    this.#options = inMode
      .map((backend) => ({
        backend,
        sites: backend.sites.filter(
          ({ region }) =>
            !permitted || backend.config.tier !== 'cloud' || (region.name !== undefined && permitted(region.name)),
        ),
      }))
      .filter(({ sites }) => sites.length > 0);
    if (this.#options.length < inMode.length) this.#restrictions.push('only some regions are permitted');
  }

  /** Whether `keepLocal` is set, without which texts need not be gathered. */
  get readsText(): boolean {
    return this.#patterns.length > 0 || this.settings.policy.keepLocal.keywords.length > 0;
  }

  /** A text that is `unreadable`, such as one given as tokens, is taken to be private. */
  permit({ callers, server }: Spender, texts: readonly string[] | 'unreadable'): Permit {
    const { mode, policy } = this.settings;
    const isConfined = mode === 'local' || policy.regions !== undefined;
    const permit = { options: this.#options, restrictions: [...this.#restrictions], isConfined };
    const apply = (allowance: Allowance | undefined, why: string) => {
      restrict(permit, allowedBy(allowance), why);
      permit.isConfined ||= allowance?.tiers?.includes('cloud') === false;
      permit.isConfined ||=
        allowance?.backends !== undefined && permit.options.every(({ backend }) => backend.config.tier !== 'cloud');
    };
    for (const caller of callers) apply(entryFor(policy.callers, caller), `the caller "${caller}" is restricted`);
    if (server !== undefined) apply(entryFor(policy.servers, server), `the server "${server}" is restricted`);
    if (this.readsText && (texts === 'unreadable' || this.#isPrivate(texts)))
      apply({ tiers: ['local', 'heavy'] }, 'the text is to be kept local');
    return permit;
  }

  #isPrivate(texts: readonly string[]): boolean {
    // A tool's arguments and results are often JSON inside a text, and a model reads through its escapes.
    return texts.some((text) => this.#matches(text) || (text.includes('\\') && this.#matches(unescapeJson(text))));
  }

  #matches(text: string): boolean {
    const folded = fold(text);
    return (
      this.#findKeyword(folded) !== undefined ||
      this.#patterns.some((pattern) => pattern.test(text) || pattern.test(folded))
    );
  }
}

export function restrict(permit: Permit, allows: (backend: Backend) => boolean, why: string): void {
  const options = permit.options.filter(({ backend }) => allows(backend));
  if (options.length < permit.options.length) permit.restrictions.push(why);
  permit.options = options;
}

function allowedBy({ tiers, backends }: Allowance = {}): (backend: Backend) => boolean {
  return ({ config }) => (tiers?.includes(config.tier) ?? true) && (!backends || globMatcher(backends)(config.name));
}
