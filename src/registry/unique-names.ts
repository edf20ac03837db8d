import type { Offer } from './offer.js';

/** What can be typed after `trunkline add`, without being taken for a flag or a URL. */
const TYPABLE = /^(?!https?:\/\/)[^\s-]/;

/** Gives each entry a name that no earlier one has. A later entry of the same name becomes `SOURCE:NAME`. */
export function withUniqueNames(offers: readonly Offer[]): Offer[] {
  const taken = new Set<string>();
  return offers.map((offer) => {
    let { name } = offer;
    for (let count = 1; taken.has(name) || !TYPABLE.test(name); count++) name = qualifiedName(offer, count);
    taken.add(name);
    return name === offer.name ? offer : { ...offer, name };
  });
}

/** For the catalog `https://github.com/docker/mcp-registry.git`, `mcp-registry:NAME`. */
export function qualifiedName({ source, name }: Offer, count = 1): string {
  const last = source.split(/[/\\]/).findLast(Boolean) ?? '';
  const label =
    last
      .replace(/\.(?:git|ya?ml|json)$/, '')
      .match(/\w+/g)
      ?.join('-') ?? 'catalog';
  return `${label}${count > 1 ? `-${count}` : ''}:${name}`;
}

export function withoutQualifier(name: string): string {
  return name.replace(/^[\w-]+:/, '');
}
