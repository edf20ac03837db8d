import * as z from 'zod/mini';
import { descriptions, optional } from './fields.js';
import { serverSchema } from './server-schema.js';
import { settingsSchema } from './settings-schema.js';
import { tunnelsSchema } from './tunnel-schema.js';

/** The JSON Schema that editors use to complete and check a configuration. */
export function editorSchema(): object {
  const file = z.extend(settingsSchema, {
    mcpServers: optional(z.record(z.string(), serverSchema), 'The servers behind Trunkline, by name.'),
    tunnel: optional(
      tunnelsSchema,
      'The tunnel that `trunkline serve --tunnel` opens, or a list of tunnels. Default: a free Pinggy tunnel.',
    ),
  });
  const schema = z.toJSONSchema(file, { io: 'input', target: 'draft-7', metadata: descriptions });
  return { title: 'Trunkline configuration', ...schema };
}
