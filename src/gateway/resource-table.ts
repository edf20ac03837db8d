import { shortHash } from './assign-names.js';
import type { Source } from './source.js';

export interface Located {
  source: Source;
  /** The URI as its source knows it. */
  uri: string;
}

interface Template {
  source: Source;
  text: string;
  /** The text between its expressions. */
  literals: string[];
}

const SCHEME = /^(?:[A-Za-z][A-Za-z0-9+.-]*:(?:\/\/)?)?/;
const ALIAS = new RegExp(`(${SCHEME.source})([a-z0-9-]+\\.trunkline)/([^]*)$`);

/**
 * Which source a URI belongs to. Where two offer the same one, each is listed under an alias that
 * keeps the scheme and names the source, `ui://app/x` as `ui://shop-1a2b3c.trunkline/app/x`. An
 * alias needs no table to read, so it works for templates and after a restart.
 */
export class ResourceTable {
  readonly #offers = new Map<string, Source[]>();
  readonly #templates: Template[] = [];
  readonly #labels = new Map<Source, string>();

  constructor(private readonly sources: readonly Source[]) {
    for (const source of sources) {
      const { tools = [], resources = [], resourceTemplates = [] } = source.catalog ?? {};
      const apps = tools.flatMap(({ app }) => app ?? []);
      for (const uri of new Set([...[...resources, ...resourceTemplates].map(({ key }) => key), ...apps])) {
        this.#offers.set(uri, [...(this.#offers.get(uri) ?? []), source]);
      }
      for (const { key } of resourceTemplates)
        this.#templates.push({ source, text: key, literals: key.split(/\{[^{}]*\}/) });
    }
    this.#templates.sort((a, b) => b.literals.join('').length - a.literals.join('').length);
  }

  /** A shared URI that is given with no alias goes to the first source in the configuration. */
  locate(uri: string): Located | undefined {
    const [, scheme = '', label, rest = ''] = ALIAS.exec(uri) ?? [];
    const labelled = label === undefined ? undefined : this.sources.find((source) => this.#labelOf(source) === label);
    if (labelled) return { source: labelled, uri: `${scheme}${rest}` };
    const among = (takes: (source: Source) => boolean) =>
      this.#offers.get(uri)?.find(takes) ??
      this.#templates.find((template) => takes(template.source) && matches(template, uri))?.source;
    const source = among(({ isGuest }) => !isGuest) ?? among(() => true);
    return source && { source, uri };
  }

  /** The URI under which a client reaches this source's `uri`. */
  expose(source: Source, uri: string): string {
    const offered = this.#offers.get(uri)?.includes(source)
      ? uri
      : this.#templates.find((template) => template.source === source && matches(template, uri))?.text;
    if (offered === undefined) return uri;
    if (this.#offers.get(offered)?.length === 1 && this.locate(uri)?.source === source) return uri;
    return uri.replace(SCHEME, `$&${this.#labelOf(source)}/`);
  }

  /** The sources that might have a URI that none of them lists. */
  candidates(uri: string): Source[] {
    const all = this.sources.filter(({ catalog }) => catalog?.capabilities.resources);
    const scheme = SCHEME.exec(uri)?.[0];
    const offered = ({ catalog }: Source) => [...(catalog?.resources ?? []), ...(catalog?.resourceTemplates ?? [])];
    const related = all.filter((source) => offered(source).some(({ key }) => SCHEME.exec(key)?.[0] === scheme));
    return all.length === 1 ? all : [...related, ...all.filter((source) => offered(source).length === 0)];
  }

  #labelOf(source: Source): string {
    let label = this.#labels.get(source);
    if (label === undefined) {
      label = `${source.name
        .toLowerCase()
        .replace(/[^a-z0-9]+/g, '-')
        .slice(0, 40)}-${shortHash(source.name)}.trunkline`;
      this.#labels.set(source, label);
    }
    return label;
  }
}

/** Looser than RFC 6570 and linear in time: it only has to pick a server, which then matches exactly. */
function matches({ literals }: Template, uri: string): boolean {
  const [first = '', ...rest] = literals;
  const last = rest.pop();
  if (last === undefined || !uri.startsWith(first)) return false;
  let position = first.length;
  for (const literal of rest) {
    const found = uri.indexOf(literal, position);
    if (found < 0) return false;
    position = found + literal.length;
  }
  return uri.length - last.length >= position && uri.endsWith(last);
}
