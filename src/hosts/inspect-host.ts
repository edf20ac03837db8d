import { existsSync, readFileSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import type { ConfigDraft } from '../config/edit/config-draft.js';
import { hasMark } from '../config/edit/file-edit.js';
import type { Config } from '../config/load-config.js';
import { ConfigError } from '../config/problems.js';
import type { View } from '../gateway/call.js';
import { recordOf, valueAt } from '../protocol/loose-values.js';
import { missingSurroundings } from './adopt-server.js';
import type { KnownHost } from './host.js';
import { lineOf, OUR_ENTRY, valuesOfFlag } from './our-entries.js';
import { mergedRules, planLink, type LinkPlan } from './plan-link.js';
import { describeRule } from './rules/host-rules.js';
import { concerns } from './rules/match-rule.js';

export interface HostFault {
  status: 'warning' | 'error';
  message: string;
  fix: string;
}

/** What a client of a view is given. */
export type ToolListOf = (view: View) => Promise<{ tools: string[]; instructions: string }>;

/** What is wrong with a host's use of Trunkline. */
export async function inspectHost(
  host: KnownHost,
  draft: ConfigDraft,
  config: Config,
  toolListOf: ToolListOf,
): Promise<HostFault[]> {
  const { name, title, file } = host;
  let plan: LinkPlan;
  try {
    plan = planLink(host, draft, config);
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return [{ status: 'error', message: error.message, fix: `Mend that line of ${title}'s file.` }];
  }
  const { link, routed } = plan.state;
  const [group] = valuesOfFlag(link, '--group');
  const relink = `trunkline link ${name}${group === undefined ? '' : ` --group ${group}`}`;
  const faults: HostFault[] = [];
  const report = (status: HostFault['status'], message: string, fix = relink) => faults.push({ status, message, fix });

  if (plan.lock !== undefined) {
    const fix = link ? `trunkline unlink ${name}` : 'Ask whoever manages that file to admit Trunkline.';
    return [{ status: link ? 'error' : 'warning', message: `${title} cannot use Trunkline: ${plan.lock}.`, fix }];
  }
  if (!link) report('warning', `${title} does not use Trunkline.`);
  if (host.refusesMark && existsSync(file) && hasMark(readFileSync(file)))
    report('error', `${title}'s file has a byte-order mark, so it loads no server.`);
  const paths = [link, ...routed.map(({ current }) => current)].flatMap((entry) => lineOf(entry).slice(0, 2));
  for (const path of new Set(paths.filter((each) => isAbsolute(each) && !existsSync(each))))
    report('error', `${title} starts Trunkline by ${path}, which is gone.`);
  if (link) faults.push(...linkFaults(host, plan, draft, relink), ...deadRules(host, plan, config));

  if (group !== undefined && !Object.hasOwn(config.groups, group)) {
    report('error', `${title} asks for the group "${group}", which is gone.`, `trunkline link ${name} --group NAME`);
    return faults;
  }
  const { tools, instructions } = await toolListOf({ group, without: valuesOfFlag(link, '--without') });
  const routedOffers = await Promise.all(
    plan.placements.flatMap(({ from, to, twin }) =>
      from === 'routed' && to === from ? toolListOf({ server: twin, group }) : [],
    ),
  );
  const toolCount = routedOffers.reduce((count, offer) => count + offer.tools.length, tools.length);
  return [...faults, ...limitFaults(host, link ? 'error' : 'warning', toolCount, tools, instructions)];
}

/** Where the host's file is not as linking again would leave it. */
function linkFaults({ title }: KnownHost, plan: LinkPlan, draft: ConfigDraft, fix: string): HostFault[] {
  const without = valuesOfFlag(plan.state.link, '--without');
  const hasGroup = valuesOfFlag(plan.state.link, '--group').length > 0;
  const faults: HostFault[] = plan.conflicts.map((conflict) => ({ status: 'error', ...conflict }));
  const report = (status: HostFault['status'], message: string) => faults.push({ status, message, fix });
  const doubled: string[] = [];

  for (const { name, twin, server, from, to, reason, isRestricted } of plan.placements) {
    const ours = from === 'merged' ? recordOf(valueAt(draft.values, draft.pathOf(twin))) : {};
    if (from === 'routed' && to === 'absent') report('error', `${title} asks for the server "${twin}", which is gone.`);
    else if (reason !== undefined && !without.includes(twin) && (isRestricted || from !== 'direct'))
      report(
        isRestricted ? 'error' : 'warning',
        `A rule of ${title} for "${name}" no longer matches, because its tools have other names in "${OUR_ENTRY}": ${reason}.`,
      );
    else if (from === 'direct' && (to !== 'direct' || reason !== undefined) && !without.includes(twin) && !hasGroup)
      doubled.push(name);
    else if (Object.keys(missingSurroundings(server?.entry ?? {}, ours)).length > 0)
      report('warning', `"${twin}" does not get the folder or the variables that ${title} gave it.`);
  }
  if (doubled.length > 0)
    report('warning', `${title} also runs ${doubled.join(', ')} itself, so those tools show twice.`);
  return faults;
}

/** Rules for the merged names of a server that is not merged. */
function deadRules(host: KnownHost, { state, rules }: LinkPlan, config: Config): HostFault[] {
  return state.routed.flatMap(({ name, twin }) =>
    mergedRules(rules, state.link, host, config, twin)
      .filter((rule) => rule.text.includes(`${twin}__`) && !concerns(rule, { name }))
      .map((rule) => ({
        status: 'warning' as const,
        message: `${describeRule(rule)} matches nothing, because "${name}" has its own name in ${host.title}.`,
        fix: `Write that rule for "${name}" in place of "${OUR_ENTRY}", or remove it.`,
      })),
  );
}

function limitFaults(
  { name, title, mostTools = Infinity, longestName = Infinity, longestInstructions = Infinity }: KnownHost,
  status: HostFault['status'],
  toolCount: number,
  tools: readonly string[],
  instructions: string,
): HostFault[] {
  const faults: HostFault[] = [];
  if (toolCount > mostTools)
    faults.push({
      status,
      message: `${title} takes ${mostTools} tools, and there are ${toolCount}.`,
      fix: `Set "toolMode: search", or give it a group: trunkline link ${name} --group NAME`,
    });
  const long = tools.filter(({ length }) => length > longestName);
  if (long.length > 0)
    faults.push({
      status,
      message: `${long.length} tools, such as ${String(long[0])}, have names too long for ${title}.`,
      fix: `Set "maxNameLength: ${longestName}".`,
    });
  if (instructions.length > longestInstructions)
    faults.push({
      status: 'warning',
      message: `${title} cuts a server's instructions at ${longestInstructions} characters, and those of your servers together have ${instructions.length}.`,
      fix: `Give each server an entry of its own: trunkline link ${name} --own-names`,
    });
  return faults;
}
