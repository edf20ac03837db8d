import { printable } from '../../log/printable.js';
import { summaryOf } from '../../registry/describe-entry.js';
import type { RegistryEntry } from '../../registry/registry-entry.js';
import { Registry } from '../../registry/registry.js';
import { Dialogue, type DialogueOptions } from '../dialogue.js';
import { print, printJson, printTable, warn } from '../output.js';
import { openDraft } from '../set-up-steps.js';

const MOST_NAMED = 5;

export default async function search(
  options: DialogueOptions & { offline?: boolean; refresh?: boolean; limit: number },
  words: string[],
): Promise<void> {
  const { offline, refresh, limit } = options;
  const draft = openDraft(options.config);
  const registry = new Registry((await draft.check()).registry, draft.locations, process.env);
  const faults: string[] = [];
  let skipped: RegistryEntry[] = [];
  const notes: string[] = [];
  const found = await new Dialogue(options).progress('Searching', (onProgress) =>
    registry.search(words.join(' '), {
      offline,
      refresh,
      onProgress,
      onFault: (fault) => faults.push(fault),
      onPartial: () => notes.push('The official registry has more matches than were fetched. Try a rarer word.'),
      onSkipped: (entries) => (skipped = entries),
    }),
  );
  if (skipped.length > 0) notes.push(describeSkipped(skipped));
  for (const line of [...faults, ...notes]) warn(line);
  const servers = found.slice(0, limit).map((entry) => summaryOf(entry, draft.locations.stateFolder));
  if (options.json) return printJson({ servers, total: found.length, skipped: skipped.length, faults, notes });
  if (servers.length === 0) return print('No server matches.');
  printTable(
    ['NAME', 'RUNS BY', 'SOURCE', 'DESCRIPTION'],
    servers.map(({ name, kind, source, tried, description }) => [
      name,
      kind ?? '(cannot)',
      source === 'bundled' ? (tried ? source : `${source}, not tried`) : source === 'official' ? source : 'catalog',
      description.replace(/\s+/g, ' '),
    ]),
  );
  warn(`${found.length > limit ? `${found.length - limit} more; raise --limit. ` : ''}To add one: trunkline add NAME`);
}

function describeSkipped(entries: RegistryEntry[]): string {
  const names = entries.slice(0, MOST_NAMED).map(({ name }) => printable(name));
  if (entries.length > MOST_NAMED) names.push('...');
  const count = entries.length === 1 ? '1 catalog entry was' : `${entries.length} catalog entries were`;
  return `${count} skipped: ${names.join(', ')}. \`trunkline add NAME\` says why.`;
}
