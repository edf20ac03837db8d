import type { ServerConfig } from '../../config/read-server.js';
import type { Catalog } from '../../gateway/catalog.js';
import { globMatcher } from '../../gateway/globs.js';
import { fullName } from '../../gateway/source.js';

/** The catalog without the tools that the server's entry leaves out. No route ever sees those. */
export function filterTools(catalog: Catalog, config: ServerConfig): Catalog {
  const included = config.include ? globMatcher(config.include) : () => true;
  const excluded = globMatcher(config.exclude);
  // Gemini CLI lets a name be followed by its arguments in brackets.
  const named = config.includeTools?.map((name) => name.replace(/\(.*/s, ''));
  const allows = (name: string) => {
    const spellings = [fullName(config.prefix, name), name];
    if (!spellings.some(included) || spellings.some(excluded)) return false;
    return (
      (named?.includes(name) ?? true) && !config.excludeTools.includes(name) && !config.disabledTools.includes(name)
    );
  };

  const tools = catalog.tools.filter(({ key }) => allows(key));
  const withheld = catalog.withheld.filter(({ list, name }) => list !== 'tools' || allows(name));
  if (tools.length === catalog.tools.length) return { ...catalog, withheld };
  return {
    ...catalog,
    tools,
    withheld,
    hints: { ...catalog.hints, tools: { ...catalog.hints.tools, cacheScope: 'private' } },
  };
}
