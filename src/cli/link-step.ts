import { existsSync } from 'node:fs';
import type { ConfigDraft } from '../config/edit/config-draft.js';
import { isWritable, type FileEdit } from '../config/edit/file-edit.js';
import { fileError, UsageError } from '../config/problems.js';
import { realPath } from '../config/real-path.js';
import { adoptServer } from '../hosts/adopt-server.js';
import type { KnownHost } from '../hosts/host.js';
import type { LastingCommand } from '../hosts/lasting-command.js';
import { linkEdits } from '../hosts/links.js';
import { valuesOfFlag } from '../hosts/our-entries.js';
import { planLink, type LinkChoices, type LinkPlan } from '../hosts/plan-link.js';
import { leaveOutEdit, staleLinks, warningsOf } from '../hosts/stale-links.js';
import type { Dialogue } from './dialogue.js';
import { ExitCode } from './exit-code.js';
import { warn } from './output.js';

export interface LinkOutcome {
  /** None if the host cannot be linked. */
  edits: FileEdit[];
  /** The servers that Trunkline runs from now on, in the host's place. */
  taken: string[];
  /** Those that have their own names in the host. */
  ownNames: { name: string; reason: string }[];
  /** Those that the host goes on running itself, or is not offered. */
  left: { name: string; reason: string }[];
}

export async function linkStep(
  host: KnownHost,
  command: LastingCommand,
  draft: ConfigDraft,
  dialogue: Dialogue,
  choices: LinkChoices,
): Promise<LinkOutcome> {
  checkFile(host, draft);
  const config = await draft.check();
  let plan = planLink(host, draft, config, choices);
  if (plan.lock !== undefined) {
    dialogue.say(`${host.title} is left as it is, and goes on running its own servers: ${plan.lock}.`);
    return { edits: [], taken: [], ownNames: [], left: [] };
  }
  const question = `Take ${takenBy(plan).join(', ')} out of ${host.title}, so that no tool shows twice?`;
  if (takenBy(plan).length > 0 && !(await dialogue.offer(question)))
    plan = planLink(host, draft, config, { ...choices, keep: true });

  const edits = linkEdits(host, command.entry, plan, draft.locations);
  if (edits.some(({ isEmpty }) => !isEmpty) && !isWritable(host.file))
    throw fileError(host.file, `This file is read-only. Make it writable, then: trunkline link ${host.name}`);
  for (const { server, twin, to } of plan.placements)
    if (server?.entry && (to === 'merged' || (to === 'routed' && !plan.state.routed.some((it) => it.taken === server))))
      adoptServer(server.entry, twin, draft);
  explain(host, plan, dialogue);

  const withReasons = (...routes: string[]) =>
    plan.placements.flatMap(({ name, to, reason }) => (reason && routes.includes(to) ? { name, reason } : []));
  return { edits, taken: takenBy(plan), ownNames: withReasons('routed'), left: withReasons('direct', 'absent') };
}

/** Keeps new servers from the linked hosts whose rules would miss them. Default: every host on this machine. */
export async function leaveOutStep(
  newServers: readonly string[],
  draft: ConfigDraft,
  dialogue: Dialogue,
  hosts?: KnownHost[],
): Promise<FileEdit[]> {
  return (await staleLinks(newServers, draft, hosts)).flatMap((stale) => {
    const edit = leaveOutEdit(stale);
    if (!edit) {
      for (const warning of warningsOf(stale)) warn(warning);
      return [];
    }
    for (const { name, reason } of stale.servers)
      dialogue.say(`The entry "trunkline" of ${stale.host.title} leaves out "${name}": ${reason}.`);
    dialogue.say(`That counts once ${stale.host.title} is restarted. To finish, run: ${stale.relink}`);
    return edit;
  });
}

/** For a host whose entry needed no change, though the copy that it names may have been deleted. */
export function restoreStep({ script, restore }: LastingCommand, dialogue: Dialogue): void {
  if (restore()) dialogue.say(`Restored ${script}`);
}

function checkFile({ name, title, file, supersedes }: KnownHost, draft: ConfigDraft): void {
  if (realPath(file) === realPath(draft.locations.configFile))
    throw new UsageError(
      `That is ${title}'s own file. Import its servers into one of ours first: trunkline import ${name}`,
    );
  if (supersedes !== undefined && existsSync(supersedes) && !existsSync(file))
    throw fileError(file, `If this file were made, ${title} would stop reading ${supersedes}. Move to it first.`);
}

function takenBy({ placements }: LinkPlan): string[] {
  return placements.flatMap(({ name, from, to }) => (from === 'direct' && to !== 'direct' ? name : []));
}

function explain({ name: client, title, hiddenRules }: KnownHost, plan: LinkPlan, dialogue: Dialogue): void {
  const leftOutAlready = valuesOfFlag(plan.state.link, '--without');
  for (const { name, twin, server, from, to, reason } of plan.placements) {
    if (from === to && (reason === undefined || leftOutAlready.includes(twin))) continue;
    if (to === 'routed')
      dialogue.say(`"${name}" keeps its own name in ${title}, and runs through Trunkline: ${String(reason)}.`);
    if (to === 'direct') dialogue.say(`"${name}" stays in ${title}: ${String(reason)}.`);
    if (to === 'absent')
      dialogue.say(`${title} is not offered "${name}": ${reason ?? 'it has left the configuration'}.`);
    if (from === 'direct' && to !== from && server?.entry?.url && !server.entry.headers)
      dialogue.say(`A sign-in stays with ${title}. If "${twin}" needs one, use trunkline login.`);
  }
  if (hiddenRules && plan.placements.some(({ from, to }) => from === 'direct' && to === 'merged'))
    dialogue.say(
      `Trunkline cannot read ${hiddenRules} in ${title}, and those choices go by name. ` +
        `Make them again, or keep every name: trunkline link ${client} --own-names`,
    );
  for (const { message, fix } of plan.conflicts) {
    warn(`${message} ${fix}`);
    process.exitCode = ExitCode.failed;
  }
}
