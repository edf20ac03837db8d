import { createApp, type App } from '../../app.js';
import { hasPlainSecrets } from '../../config/edit/move-secrets.js';
import { ConfigError, formatProblem, type Problem } from '../../config/problems.js';
import { realPath } from '../../config/real-path.js';
import { checkBackend } from '../../doctor/check-backend.js';
import { checkPort, checkState } from '../../doctor/check-machine.js';
import { checkServer } from '../../doctor/check-servers.js';
import { checkWindowsFolders } from '../../doctor/check-windows-folders.js';
import { findingsOf, type Finding } from '../../doctor/finding.js';
import { withStderr } from '../../downstream/server-status.js';
import { OVERSIZE_KEY } from '../../gateway/list-pages.js';
import { inspectHost, type ToolListOf } from '../../hosts/inspect-host.js';
import { isInstalled, knownHosts } from '../../hosts/known-hosts.js';
import { tryBackend } from '../../llm/backends/try-backend.js';
import { listingOf, lookUpListings } from '../../llm/spend/price-table.js';
import { Redactor } from '../../log/redactor.js';
import { RawObject } from '../../protocol/raw-object.js';
import { runningGateways } from '../../store/running-gateways.js';
import { messageOf } from '../../text/message-of.js';
import type { GatewayReport } from '../../wiring/gateway-report.js';
import { restrictionFindings } from '../check-restrictions.js';
import { Dialogue, type DialogueOptions } from '../dialogue.js';
import { ExitCode } from '../exit-code.js';
import { print, printJson } from '../output.js';
import { ownerRequest } from '../owner-request.js';
import { openDraft } from '../set-up-steps.js';

type Options = DialogueOptions & { port: number; start: boolean };

export default async function doctor(options: Options): Promise<void> {
  const app = await createApp({ config: options.config, logLevel: 'silent' }).catch((error: unknown) => {
    if (error instanceof ConfigError) return error;
    throw error;
  });
  const findings =
    app instanceof ConfigError
      ? app.problems.map(ofProblem)
      : await new Dialogue(options).progress('Checking', () => examine(app, options)).finally(() => app.close(0));

  const count = (status: Finding['status']) => findings.filter((each) => each.status === status).length;
  if (count('error') > 0) process.exitCode = app instanceof ConfigError ? ExitCode.usage : ExitCode.failed;
  if (options.json) return printJson({ ok: count('error') === 0, findings });
  for (const { status, check, message, fix } of findings)
    print(`${status.padEnd(8)}${check}: ${message}${fix ? `\n${' '.repeat(8)}Fix: ${fix}` : ''}`);
  print(`\nErrors: ${count('error')}. Warnings: ${count('warning')}.`);
}

function ofProblem(problem: Problem): Finding {
  return findingsOf('configuration')[problem.severity](
    formatProblem(problem),
    problem.line ? `Edit line ${problem.line} of ${problem.file}.` : 'To make a configuration: trunkline init',
  );
}

async function examine(app: App, options: Options): Promise<Finding[]> {
  const { config } = app;
  const { locations, store } = app.parts;
  const draft = openDraft(options.config);
  const configuration = findingsOf('configuration');
  const running = await runningGateways<GatewayReport>(store.db, realPath(config.file));

  const servers = app.parts.servers.servers.map(async (server) => {
    if (options.start) await server.sync('call')?.catch(() => undefined);
    const status = server.status();
    return checkServer(server.config, options.start ? withStderr(status, status.stderr ?? []) : undefined, process.env);
  });
  await lookUpListings(config.backends);
  const backends = config.backends.map(async (backend) =>
    checkBackend(backend, await tryBackend(backend), listingOf(backend) !== undefined),
  );
  const findings = [
    config.servers.length > 0
      ? configuration.ok(`${config.file} is valid.`)
      : configuration.warning('No server is configured.', 'trunkline init, or trunkline add NAME'),
    ...config.warnings.filter(({ message }) => !/The server ".*" is disabled\.$/.test(message)).map(ofProblem),
    checkState(locations.stateFolder, store.fault, app.parts.keyFault),
    ...checkWindowsFolders(locations, process.env),
    ...draft.servers
      .filter(({ name }) => hasPlainSecrets(draft, name))
      .map(({ name }) =>
        findingsOf('secrets').warning(
          `"${name}" has a secret in plain text.`,
          'Store it with "trunkline secret set NAME", and write ${secret:NAME} in its place.',
        ),
      ),
    ...(await Promise.all(servers)).flat(),
    ...(await restrictionFindings(app)),
    ...(await Promise.all(backends)),
    await checkPort(
      options.port,
      running.flatMap(({ url }) => url ?? []),
    ),
  ];

  if (options.start || app.parts.servers.servers.every(({ catalog }) => catalog))
    findings.push(...(await checkListSize(app)));

  const toolListOf: ToolListOf = async (view) => {
    const isUnknown = !options.start && app.parts.servers.servers.some(({ catalog }) => !catalog);
    if (isUnknown || !app.parts.gateway.offers(view)) return { tools: [], instructions: '' };
    // A server that cannot list its tools has a finding of its own.
    const list = await ownerRequest(app, { method: 'tools/list', params: RawObject.EMPTY, view }).catch(
      () => undefined,
    );
    const { instructions = '' } = await app.parts.gateway.greet(view);
    return { tools: ((list?.get('tools') ?? []) as { name: string }[]).map(({ name }) => name), instructions };
  };
  for (const host of knownHosts(process.env).filter(isInstalled)) {
    const faults = await inspectHost(host, draft, config, toolListOf);
    findings.push(
      ...(faults.length > 0
        ? faults.map((fault) => ({ check: 'hosts' as const, ...fault }))
        : [findingsOf('hosts').ok(`${host.title} uses Trunkline, within its limits.`)]),
    );
  }
  const redactor = new Redactor();
  redactor.add(config.secrets);
  return findings.map((finding) => ({ ...finding, message: redactor.redact(finding.message) }));
}

async function checkListSize(app: App): Promise<Finding[]> {
  const request = { method: 'tools/list', params: RawObject.EMPTY, view: { overStdio: true } };
  const { warning } = findingsOf('servers');
  const advice = await ownerRequest(app, request).then((list) => list.object('_meta')?.string(OVERSIZE_KEY), messageOf);
  return advice === undefined ? [] : [warning(advice, `Make the list shorter in ${app.config.file}.`)];
}
