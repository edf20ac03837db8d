import * as z from 'zod/mini';
import { duration, optional, setting, webUrl, word } from './fields.js';

const catalog = z
  .object({
    file: optional(word, 'A catalog on this machine.'),
    url: optional(webUrl, 'A catalog on the web.'),
    token: optional(word, 'Sent to `url` as a bearer token.'),
    git: optional(word, 'A repository that holds catalogs.'),
    ref: optional(word, 'Its branch or tag. Default: the default branch.'),
    path: optional(word, 'The file or folder in it. Default: all of it.'),
  })
  .check(
    z.refine(({ file, url, git }) => [file, url, git].filter(Boolean).length === 1, 'Expected one of: file, url, git.'),
  );

export const registrySchema = z.object({
  official: setting(
    z.union([z.literal(false), webUrl], { error: 'Expected a URL, or false.' }),
    'https://registry.modelcontextprotocol.io',
    'The official MCP Registry, another that has its API, or false.',
  ),
  catalogs: setting(z.array(catalog), [], 'Catalogs in the Docker and SUSE YAML.'),
  refresh: setting(duration, '24h', 'How long what was fetched is used without asking again.'),
  timeout: setting(duration, '10s', 'For one request to a registry or a catalog.'),
  tools: setting(
    z.boolean(),
    false,
    'Whether a model may search the registry, and add a server that the user confirms.',
  ),
});

export type RegistrySettings = z.output<typeof registrySchema>;
export type CatalogConfig = z.output<typeof catalog>;
