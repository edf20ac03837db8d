import * as z from 'zod/mini';
import { duration, optional, setting, webUrl, word } from './fields.js';

const catalog = z
  .object({
    file: optional(word, 'The path of a catalog file.'),
    url: optional(webUrl, 'The URL of a catalog file.'),
    token: optional(word, 'A bearer token to send to `url`.'),
    git: optional(word, 'The URL of a git repository that holds catalog files.'),
    ref: optional(word, 'The branch or tag of `git`. Default: its default branch.'),
    path: optional(word, 'The file or folder to read in `git`. Default: the whole repository.'),
  })
  .check(
    z.refine(({ file, url, git }) => [file, url, git].filter(Boolean).length === 1, 'Expected one of: file, url, git.'),
  );

export const registrySchema = z.object({
  official: setting(
    z.union([z.literal(false), webUrl], { error: 'Expected a URL, or false.' }),
    'https://registry.modelcontextprotocol.io',
    'The URL of the official MCP Registry, or of another registry with the same API. `false` turns it off.',
  ),
  catalogs: setting(
    z.array(catalog),
    [],
    "Your own catalogs of servers, in Docker's or SUSE's YAML format. Each has one of `file`, `url` and `git`.",
  ),
  refresh: setting(duration, '24h', 'How long a fetched list of servers is used before it is fetched again.'),
  timeout: setting(duration, '10s', 'How long one request to a registry or a catalog may take.'),
  tools: setting(
    z.boolean(),
    false,
    'Whether to offer the tools with which a model searches the server registry and adds a server. The user must confirm each addition.',
  ),
});

export type RegistrySettings = z.output<typeof registrySchema>;
export type CatalogConfig = z.output<typeof catalog>;
