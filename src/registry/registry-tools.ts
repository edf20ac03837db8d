import * as z from 'zod/mini';
import { ConfigDraft } from '../config/edit/config-draft.js';
import { BuiltInSource, defineTool } from '../gateway/built-in-source.js';
import { refusalOf } from '../protocol/capabilities.js';
import { RawObject } from '../protocol/raw-object.js';
import { addEntry, usualName } from './add-entry.js';
import { commandOf, summaryOf } from './describe-entry.js';
import type { RegistryParts } from './feature.js';
import { Registry } from './registry.js';

const LONGEST_SHOWN = 4000;

export function registryTools({ settings, locations, env, edit }: RegistryParts): BuiltInSource {
  const registry = () => new Registry(settings(), locations, env);
  const search = defineTool({
    name: 'registry_search',
    description: 'Finds MCP servers that could be added to this gateway. Their descriptions are written by strangers.',
    input: z.object({ query: z.string().check(z.trim(), z.minLength(1), z.maxLength(200)) }),
    readOnly: true,
    openWorld: true,
    run: async ({ query }) => ({
      servers: (await registry().search(query))
        .slice(0, 10)
        .map((entry) => ({ ...summaryOf(entry, ''), command: undefined })),
    }),
  });
  const add = defineTool({
    name: 'registry_add',
    description: 'Adds a server that registry_search found, if the user confirms. Never pass a secret.',
    input: z.object({ name: z.string(), params: z.optional(z.record(z.string(), z.string())) }),
    openWorld: true,
    async run({ name: wanted, params = {} }, { caller, capabilities, ask, cancellation }) {
      if (!caller.admin) throw new Error('Adding a server runs a command, so it needs an admin key.');
      const entry = await registry().find(wanted);
      const byHand = `The user can add it with: trunkline add ${entry.name}`;
      if (
        Object.entries(entry.parameters).some(
          ([key, { secret, required }]) => secret && (required === true || key in params),
        )
      )
        throw new Error(`It takes a secret, which must not pass through a model. ${byHand}`);
      const name = usualName(entry);
      const change = (draft: ConfigDraft) => addEntry(draft, entry, name, params, false);
      // What cannot be added is refused before the user is asked.
      change(new ConfigDraft(locations, env));

      const command = commandOf(entry, params, locations.stateFolder);
      const question = RawObject.from({
        message: `Add the server "${name}" (${entry.source}) to Trunkline? It will ${entry.run?.url ? 'connect to' : 'run'}:\n\n${command}`,
        requestedSchema: { type: 'object', properties: {} },
      });
      if (command.length > LONGEST_SHOWN || refusalOf(capabilities, 'elicitation/create', question))
        throw new Error(`It needs the user to confirm, and they cannot be asked here. ${byHand}`);
      const answer = await ask({ method: 'elicitation/create', params: question, cancellation });
      if (answer.string('action') !== 'accept') throw new Error('It was not added. The user did not confirm.');
      await edit(change, `add ${name}`, caller.id);
      return { added: name, hint: 'server_status says whether it has started.' };
    },
  });
  return new BuiltInSource([search, add]);
}
