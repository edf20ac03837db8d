import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createApp, type App } from '../app.js';
import type { Config } from '../config/load-config.js';
import type { Locations } from '../config/locations.js';
import type { Problem } from '../config/problems.js';
import { findingsOf, type Finding } from '../doctor/finding.js';
import { unmatchedNames, type Unmatched } from '../gateway/unmatched-names.js';
import { findUnmatched } from '../wiring/find-unmatched.js';

/** For `doctor`, once its servers have started. */
export async function restrictionFindings(app: App): Promise<Finding[]> {
  return (await findUnmatched(app.parts)).map(({ key, message }) =>
    findingsOf('configuration').warning(
      `${key}: ${message}`,
      `Correct or remove it in ${app.config.file}. To see the names of tools: trunkline tools`,
    ),
  );
}

/**
 * For `validate`, which starts no server and reaches no other machine, and so goes by the tools that
 * each server last listed. `unchecked` are the servers for which that is not known.
 */
export async function restrictionProblems(
  config: Config,
  { configFile: file, named, stateFolder }: Locations,
): Promise<{ problems: Problem[]; unchecked: string[] }> {
  const asProblems = (found: Unmatched[]) => found.map((each): Problem => ({ severity: 'warning', file, ...each }));
  const enabled = config.servers.flatMap((server) => ('launch' in server ? server.name : []));
  const hasState = !config.store && !config.redis && existsSync(join(stateFolder, 'trunkline.db'));
  const app =
    hasState && (await createApp({ config: named ? file : undefined, logLevel: 'silent' }).catch(() => undefined));
  if (!app) return { problems: asProblems(unmatchedNames(config, { servers: new Map() })), unchecked: enabled };
  try {
    const unchecked = app.parts.servers.servers.flatMap(({ name, catalog }) => (catalog ? [] : name));
    return { problems: asProblems(await findUnmatched(app.parts)), unchecked };
  } finally {
    await app.close(0);
  }
}
