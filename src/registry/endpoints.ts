import * as z from 'zod/mini';
import { ConfigDraft } from '../config/edit/config-draft.js';
import { moveSecrets } from '../config/edit/move-secrets.js';
import { endpoint, type Endpoint } from '../rest/endpoint.js';
import { HttpError } from '../rest/http-error.js';
import { addEntry, usualName } from './add-entry.js';
import { commandOf, summaryOf } from './describe-entry.js';
import type { RegistryParts } from './feature.js';
import { Registry } from './registry.js';
import * as shapes from './shapes.js';

const name = z.string().check(z.trim(), z.minLength(1), z.maxLength(200));

export function registryEndpoints({ settings, locations, env, edit }: RegistryParts): Endpoint[] {
  const registry = () => new Registry(settings(), locations, env);
  return [
    endpoint({
      id: 'addServer',
      route: 'POST /servers',
      summary: 'Adds an entry of the registry, or an `entry` as it is written in the configuration.',
      reply: shapes.addition,
      body: z.strictObject({
        name: z.optional(name),
        from: z.optional(name),
        params: z.optional(z.record(z.string(), z.string())),
        entry: z.optional(z.looseObject({})),
        dryRun: z.optional(z.boolean()),
      }),
      async run({ body: { name: given, from, params = {}, entry, dryRun = false }, caller }) {
        if (from === undefined ? !entry || !given : entry)
          throw new HttpError(400, 'Give "from", or else "name" and "entry".');
        const found = from === undefined ? undefined : await registry().find(from);
        const server = given ?? (found ? usualName(found) : '');
        let diff = '';
        const change = (draft: ConfigDraft) => {
          if (found) addEntry(draft, found, server, params, true);
          else draft.addServer(server, entry ?? {});
          moveSecrets(draft, server);
          diff = draft.edit.diff;
          return draft;
        };
        await (dryRun ? change(new ConfigDraft(locations, env)).check() : edit(change, `add ${server}`, caller.id));
        return {
          name: server,
          added: !dryRun,
          command: found && commandOf(found, params, locations.stateFolder),
          diff,
        };
      },
    }),
    endpoint({
      id: 'searchRegistry',
      route: 'GET /registry',
      summary: 'Finds servers to add. With no words, the bundled ones.',
      reply: shapes.registryEntries,
      query: z.object({
        q: z.prefault(z.string().check(z.trim(), z.maxLength(200)), ''),
        offline: z.optional(z.stringbool()),
      }),
      async run({ query: { q, offline = q === '' } }) {
        const faults: string[] = [];
        const found = await registry().search(q, { offline, onFault: (fault) => faults.push(fault) });
        return { faults, servers: found.slice(0, 100).map((entry) => summaryOf(entry, locations.stateFolder)) };
      },
    }),
  ];
}
