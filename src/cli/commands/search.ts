import { summaryOf } from '../../registry/describe-offer.js';
import { Registry } from '../../registry/registry.js';
import { Dialogue, type DialogueOptions } from '../dialogue.js';
import { print, printJson, printTable, warn } from '../output.js';
import { openDraft } from '../set-up-steps.js';

export default async function search(
  options: DialogueOptions & { offline?: boolean; refresh?: boolean; limit: number },
  words: string[],
): Promise<void> {
  const { offline, refresh, limit } = options;
  const draft = openDraft(options.config);
  const registry = new Registry((await draft.check()).registry, draft.locations, process.env);
  const faults: string[] = [];
  const found = await new Dialogue(options).progress('Searching', (onProgress) =>
    registry.search(words.join(' '), { offline, refresh, onProgress, onFault: (fault) => faults.push(fault) }),
  );
  faults.forEach(warn);
  const servers = found.slice(0, limit).map((offer) => summaryOf(offer, draft.locations.stateFolder));
  if (options.json) return printJson({ servers, total: found.length, faults });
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
