import { existsSync } from 'node:fs';
import { howToAddServers } from '../../config/getting-started.js';
import { hasRestrictions } from '../../config/has-restrictions.js';
import { loadConfig } from '../../config/load-config.js';
import { findLocations } from '../../config/locations.js';
import { ConfigError, formatProblem } from '../../config/problems.js';
import { ExitCode } from '../exit-code.js';
import { print, printJson, warn } from '../output.js';
import type { CommonOptions } from '../program.js';

export default async function validate(options: CommonOptions): Promise<void> {
  const locations = findLocations(options.config, process.env);
  const file = locations.configFile;
  const outcome = await loadConfig(locations, process.env).catch((error: unknown) => {
    if (error instanceof ConfigError) return error;
    throw error;
  });
  const valid = !(outcome instanceof ConfigError);
  const restrictions =
    valid && hasRestrictions(outcome)
      ? await (await import('../check-restrictions.js')).restrictionProblems(outcome, locations)
      : undefined;
  const problems = valid ? [...outcome.warnings, ...(restrictions?.problems ?? [])] : outcome.problems;
  const servers = (valid ? outcome.servers : []).map((server) => ({
    name: server.name,
    kind: 'launch' in server ? server.launch.kind : 'disabled',
  }));
  if (!valid) process.exitCode = ExitCode.usage;
  if (options.json) return printJson({ valid, file, servers, problems });

  for (const problem of problems) warn(formatProblem(problem));
  if (!valid) return;
  if (restrictions?.unchecked.length)
    print(
      `Tool names in filters, rates, groups and wrappers were not checked for ${restrictions.unchecked.join(', ')}. To start the servers and check them: trunkline doctor`,
    );
  const names = servers.map(({ name, kind }) => (kind === 'disabled' ? `${name} (disabled)` : name));
  if (names.length > 0) return print(`${file} is valid. Servers: ${names.join(', ')}.`);
  if (existsSync(file)) print(`${file} is valid.`);
  print(howToAddServers(file));
}
