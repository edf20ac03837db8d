import type { RegistryEntry } from './registry-entry.js';

/** What can be typed after `trunkline add`, without being taken for a flag or a URL. */
const TYPABLE = /^(?!https?:\/\/)[^\s-]/;

/** Gives each entry a name that no earlier one has. A later entry of the same name becomes `SOURCE:NAME`. */
export function withUniqueNames(entries: readonly RegistryEntry[]): RegistryEntry[] {
  const taken = new Set<string>();
  return entries.map((entry) => {
    let { name } = entry;
    for (let count = 1; taken.has(name) || !TYPABLE.test(name); count++) name = qualifiedName(entry, count);
    taken.add(name);
    return name === entry.name ? entry : { ...entry, name };
  });
}

/** For the catalog `https://github.com/docker/mcp-registry.git`, `mcp-registry:NAME`. */
export function qualifiedName({ source, name }: RegistryEntry, count = 1): string {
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
