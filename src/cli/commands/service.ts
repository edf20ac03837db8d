import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { loadConfig } from '../../config/load-config.js';
import { findLocations, type Locations } from '../../config/locations.js';
import { formatProblem, UsageError } from '../../config/problems.js';
import { lastingScript } from '../../hosts/lasting-command.js';
import { lastingNode } from '../../hosts/lasting-path.js';
import { shellQuote } from '../../protocol/shell-quote.js';
import { runCommands } from '../../service/run-commands.js';
import { servicePlan, type ServicePlan } from '../../service/service-plan.js';
import { print, printJson, warn } from '../output.js';
import type { CommonOptions } from '../program.js';

/** All that a service takes from this shell. Its file is no place for secrets. */
const CARRIED = ['PATH', 'XDG_CONFIG_HOME', 'XDG_STATE_HOME'];

interface ListenOptions {
  port: number;
  tunnel?: boolean;
  sshPort?: number;
}

export default async function service(
  options: CommonOptions & ListenOptions & { dryRun?: boolean },
  action: string,
): Promise<void> {
  if (action !== 'install' && action !== 'remove') throw new UsageError('Say "service install" or "service remove".');
  const locations = findLocations(options.config, process.env);
  const env = Object.fromEntries(CARRIED.flatMap((name) => (process.env[name] ? [[name, process.env[name]]] : [])));
  if (process.env.TRUNKLINE_HOME) env.TRUNKLINE_HOME = resolve(locations.stateFolder);
  const { script, prepare } = lastingScript(locations.stateFolder);
  const argv = [
    lastingNode(process.env),
    script,
    'serve',
    '--port',
    String(options.port),
    ...(options.tunnel ? ['--tunnel'] : []),
    ...(options.sshPort === undefined ? [] : ['--ssh-port', String(options.sshPort)]),
    ...(locations.named ? ['--config', locations.configFile] : []),
  ];
  const plan = servicePlan(process.platform, {
    argv,
    env,
    stateFolder: locations.stateFolder,
    configHome: process.env.XDG_CONFIG_HOME,
  });

  if (action === 'install') await checkAsService(locations, env, options);
  if (options.dryRun) return describe(plan, action, options.json);
  if (action === 'install') prepare();
  const outcome = await (action === 'install' ? install(plan, options) : remove(plan));
  if (options.json) printJson({ installed: action === 'install', files: plan.files.map(({ path }) => path) });
  else print(outcome);
}

/** Reads the configuration with the service's environment, which lacks this shell's variables. */
async function checkAsService(
  locations: Locations,
  env: Record<string, string>,
  listening: ListenOptions,
): Promise<void> {
  const { warnings, tunnels } = await loadConfig(locations, { ...env, HOME: process.env.HOME });
  if (warnings.length > 0) warn("A service does not have this shell's variables. It will see:");
  for (const warning of warnings) warn(formatProblem(warning));
  if (!listening.tunnel) return;
  // `serve` would stop at these, where nobody is watching.
  if ('fault' in tunnels) throw new UsageError(`The service could not open its tunnel: ${tunnels.fault}.`);
  if (tunnels.some(({ type }) => type === 'tcp') && listening.sshPort === undefined)
    throw new UsageError('A tcp tunnel leads to the SSH listener. Give --ssh-port too.');
}

async function install(plan: ServicePlan, { port, tunnel }: ListenOptions): Promise<string> {
  for (const { path, text, encoding } of plan.files) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, encoding);
  }
  await runCommands(plan.install, `${String(plan.files.at(-1)?.path)} is written, but the service is not running`);
  const publicly = tunnel ? '\nFor its public URL: trunkline status. For a consent code: trunkline key code' : '';
  return `Trunkline now starts when you log in, and serves http://127.0.0.1:${port}/mcp${publicly}\n${plan.advice}`;
}

async function remove(plan: ServicePlan): Promise<string> {
  if (!plan.files.some(({ path }) => existsSync(path))) return 'No service is installed.';
  try {
    await runCommands(plan.remove, 'Its file is removed, but the service may still be running');
  } finally {
    for (const { path } of plan.files) rmSync(path, { force: true });
  }
  return 'The service is removed.';
}

function describe(plan: ServicePlan, action: 'install' | 'remove', json: boolean | undefined): void {
  const commands = plan[action].map(({ argv }) => shellQuote(argv));
  if (json) return printJson({ files: plan.files, commands });
  for (const { path, text } of plan.files)
    print(action === 'install' ? `Would write ${path}:\n\n${text}` : `Would remove ${path}`);
  print(`Would run:\n  ${commands.join('\n  ')}`);
}
