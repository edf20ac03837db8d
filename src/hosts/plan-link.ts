// A host's rules are never rewritten. A rewritten rule would miss a call made through `call_tool` or `run_code`, a
// hook's script would still see the new name, and a rule for a whole server has no form for a part of one. So a
// server that any rule depends on keeps its name in the host, and the entry `trunkline` leaves it out.
import type { ConfigDraft } from '../config/edit/config-draft.js';
import type { Config } from '../config/load-config.js';
import { ConfigError } from '../config/problems.js';
import { recordOf, valueAt } from '../protocol/loose-values.js';
import { hidesMore } from './adopt-server.js';
import { ruleKeysOf } from './entry-keys.js';
import { entryAt } from './find-entries.js';
import { pathFor } from './host-file.js';
import { readHostState, type HostState, type RoutedEntry } from './host-state.js';
import type { Entry, KnownHost } from './host.js';
import { knownHosts } from './known-hosts.js';
import { isSameProgram, nameBeforeImport } from './look-alikes.js';
import { OUR_ENTRY } from './our-entries.js';
import type { HostServer } from './read-host.js';
import { describeRule, HostRules, subjectOf } from './rules/host-rules.js';
import { concerns } from './rules/match-rule.js';
import type { Rule } from './rules/read-rules.js';
import { ourNameFor } from './same-server.js';

/** How a host reaches a server: by itself, under its own name through us, in the entry `trunkline`, or not at all. */
export type Route = 'direct' | 'routed' | 'merged' | 'absent';

export interface Placement {
  /** The host's name for it. */
  name: string;
  path: string[];
  /** Ours. */
  twin: string;
  /** The host's own entry. A server that came from elsewhere has none. */
  server: HostServer | undefined;
  from: Route;
  to: Route;
  /** Why it is not merged. With a reason, the entry `trunkline` leaves it out. */
  reason?: string;
  /** Whether the reason is a rule that denies or asks. */
  isRestricted?: boolean;
}

export interface LinkPlan {
  state: HostState;
  placements: Placement[];
  /** Why the host cannot be linked. */
  lock?: string;
  /** Rules that only their owner can make agree, each with what to do. */
  conflicts: { message: string; fix: string }[];
  rules: HostRules;
}

export interface LinkChoices {
  /** Leave the servers that the host has where they are. */
  keep?: boolean | undefined;
  /** Have them all keep their names. */
  ownNames?: boolean | undefined;
}

type Reason = Required<Pick<Placement, 'reason' | 'isRestricted'>>;

export function planLink(host: KnownHost, draft: ConfigDraft, config: Config, choices: LinkChoices = {}): LinkPlan {
  // Linking works on the file. The servers that applications or a registry node bring are not in it.
  const inFile = new Set(draft.servers.map(({ name }) => name));
  const servers = config.servers.filter(({ name }) => inFile.has(name));
  return new Planner(host, draft, { ...config, servers }, choices).plan();
}

/** The servers that the entry `trunkline` must leave out. */
export function leftOut({ placements }: LinkPlan): string[] {
  return [...new Set(placements.filter(({ reason }) => reason !== undefined).map(({ twin }) => twin))].sort();
}

class Planner {
  readonly #state: HostState;
  readonly #rules: HostRules;
  readonly #conflicts: LinkPlan['conflicts'] = [];
  #foundInOtherHosts: { title: string; twin: string | undefined; server: HostServer }[] | undefined;

  constructor(
    private readonly host: KnownHost,
    private readonly draft: ConfigDraft,
    private readonly config: Config,
    private readonly choices: LinkChoices,
  ) {
    this.#state = readHostState(host, draft.locations);
    this.#rules = new HostRules(host, draft.env);
  }

  plan(): LinkPlan {
    const state = this.#state;
    const rules = this.#rules;
    const own = [
      ...state.direct.flatMap((server) => this.#placeDirect(server) ?? []),
      ...state.merged.flatMap((server) => this.#placeMerged(server) ?? []),
      ...state.routed.map((routed) => this.#placeRouted(routed)),
    ];
    const others = this.config.servers.filter(({ name }) => !own.some(({ twin }) => twin === name));
    const placements = [...own, ...others.flatMap(({ name }) => this.#placeNewcomer(name) ?? [])];

    // One server may have two entries. If one of them keeps it out of `trunkline`, the other needs its name too.
    for (const placement of placements) {
      const apart = placements.find(({ twin, reason }) => twin === placement.twin && reason !== undefined);
      if (apart && placement.to === 'merged')
        Object.assign(placement, { to: 'routed', reason: `it is the same server as "${apart.name}"` });
    }
    const lock = rules.lock && `${describeRule(rules.lock)} decides which servers it may start`;
    return { state, placements, lock, conflicts: this.#conflicts, rules };
  }

  #placeDirect(server: HostServer): Placement | undefined {
    const { name, path, entry } = server;
    const twin = entry && ourNameFor(entry, this.draft);
    if (twin === undefined) return undefined;
    const place = { name, path, twin, server, from: 'direct' as const };
    const ruled = this.#whyOwnName(server, true);
    // It may run where the host starts us, though it lacks a variable here.
    if (!this.#runs(twin)) return { ...place, to: 'direct', ...(ruled?.isRestricted && ruled) };
    const staying = this.#whyStays(server) ?? this.#whyLoses(server, twin);
    if (staying) return { ...place, to: 'direct', ...staying };
    if (this.choices.keep) return { ...place, to: 'direct', ...ruled };
    const named = ruled ?? this.#asked;
    return { ...place, to: named ? 'routed' : 'merged', ...named };
  }

  #placeMerged(server: HostServer): Placement | undefined {
    const { name, path, entry } = server;
    // The owner may have changed our entry since.
    const twin =
      (entry && ourNameFor(entry, this.draft)) ??
      [`${name}-${this.host.name}`, name].find((each) => this.config.servers.some((ours) => ours.name === each));
    if (twin === undefined) return undefined;
    const place = { name, path, twin, server, from: 'merged' as const };
    const staying = this.#whyStays(server);
    if (staying) return { ...place, to: 'direct', ...staying };
    const named = this.#whyOwnName(server, false) ?? this.#asked;
    if (!named || this.#hasConflict(name, twin, named)) return { ...place, to: 'merged' };
    return { ...place, to: 'routed', ...named };
  }

  #placeRouted({ name, path, twin: asked, taken: server }: RoutedEntry): Placement {
    // The owner may have renamed it in our configuration.
    const isThere = this.config.servers.some((ours) => ours.name === asked);
    const twin = isThere ? asked : server?.entry && ourNameFor(server.entry, this.draft);
    const place = { name, path, server, from: 'routed' as const };
    if (twin === undefined) return { ...place, twin: asked, to: 'absent' };
    return { ...place, twin, to: 'routed', reason: 'it has an entry of its own', isRestricted: true };
  }

  /** A server that the host never had. It must not be a way round a rule for its name, or for its like. */
  #placeNewcomer(name: string): Placement | undefined {
    const { host, draft } = this;
    const path = pathFor(host, this.#state.values, name);
    const place = { name, path, twin: name, server: undefined, from: 'absent' as const, isRestricted: true };
    if (this.#isInUserFile(name)) return { ...place, to: 'absent', reason: `${String(host.userFile)} has it` };

    const ours = recordOf(valueAt(draft.values, draft.pathOf(name)));
    const likeness = this.#runs(name) ? this.#whyLookAlike(name, ours) : undefined;
    if (likeness !== undefined) return { ...place, to: 'absent', reason: likeness };

    const subject = subjectOf(name, ours);
    const [barring] = this.#rules.about(subject, 'disables', 'binds');
    const rule = barring ?? this.#rules.about(subject, 'restricts')[0];
    if (!rule || !this.#runs(name)) return undefined;
    const reason = { reason: `${describeRule(rule)} applies to it`, isRestricted: true };
    if (barring || entryAt(this.#state.values, path) !== undefined) return { ...place, to: 'absent', ...reason };
    return this.#hasConflict(name, name, reason) ? undefined : { ...place, to: 'routed', ...reason };
  }

  /** Why a server from elsewhere would offer tools that the host restricts, under names that its rules miss. */
  #whyLookAlike(name: string, ours: Entry): string | undefined {
    const { direct, merged, routed } = this.#state;
    const hosts = knownHosts(this.draft.env).map((each) => each.name);
    const firstName = nameBeforeImport(name, hosts);
    const own = [
      ...direct,
      ...merged,
      // Its entry may have gained rules since it was linked.
      ...routed.flatMap(({ taken, current }) => (taken ? { ...taken, original: current } : [])),
    ];
    for (const server of own) {
      const hasItsName = server.name === firstName;
      if (!hasItsName && !isSameProgram(server.entry ?? {}, ours)) continue;
      const ruled = this.#whyStays(server) ?? this.#whyOwnName(server, false);
      const hiding = hidesMore(server.entry ?? {}, ours) ? 'some of its tools are hidden there' : undefined;
      const reason = ruled?.isRestricted ? ruled.reason : hiding;
      // A second copy that the owner added under a name of its own is meant to be there.
      if (reason !== undefined && (hasItsName || this.#otherHosts.some(({ twin }) => twin === name)))
        return `it would be a way round the rules for "${server.name}" (${reason})`;
    }
    const [rule] = firstName === name ? [] : this.#rules.about({ name: firstName }, 'restricts', 'disables', 'binds');
    return rule && `it would be a way round the rules for "${firstName}" (${describeRule(rule)} applies to it)`;
  }

  #whyStays({ name, path, entry }: HostServer): Reason | undefined {
    const subject = subjectOf(name, entry);
    const disabling = this.#rules.disabling(subject);
    const [binding] = this.#rules.about(subject, 'binds');
    const reasons = [
      disabling && `${describeRule(disabling)} keeps it from starting`,
      entry?.disabled === true && 'it is switched off there',
      binding && `${describeRule(binding)} would not hold for another command`,
      path[0] === 'powers' && 'it belongs to a power, whose entry the host writes',
    ];
    const reason = reasons.find((each) => typeof each === 'string');
    return reason === undefined ? undefined : { reason, isRestricted: true };
  }

  /** What one host hides, our configuration hides from all. */
  #whyLoses({ entry = {} }: HostServer, twin: string): Reason | undefined {
    if (!hidesMore(recordOf(valueAt(this.draft.values, this.draft.pathOf(twin))), entry)) return undefined;
    const other = this.#otherHosts.find((each) => each.twin === twin && hidesMore(each.server.entry ?? {}, entry));
    return other && { reason: `${other.title} hides some of its tools, so Trunkline does too`, isRestricted: false };
  }

  #whyOwnName({ name, path, original, entry }: HostServer, isNew: boolean): Reason | undefined {
    const [key] = ruleKeysOf(original);
    const [rule] = this.#rules.about(subjectOf(name, entry)).filter((each) => isNew || !each.isUnread);
    if (rule && rule.effect !== 'allows') return { reason: `${describeRule(rule)} applies to it`, isRestricted: true };
    if (key !== undefined) return { reason: `its entry has "${key}"`, isRestricted: true };
    if (isNew && path[0] === 'projects') return { reason: 'it belongs to one project', isRestricted: true };
    if (rule && (isNew || path[0] !== 'projects'))
      return { reason: `${describeRule(rule)} ${rule.isUnread ? 'may apply' : 'applies'} to it`, isRestricted: false };
    const [ours] = isNew ? ruleKeysOf(this.#state.link) : [];
    return ours === undefined
      ? undefined
      : { reason: `"${ours}" in "${OUR_ENTRY}" would apply to it`, isRestricted: false };
  }

  /** Whether a rule was written for the server's merged names, and would stop matching if it had its own again. */
  #hasConflict(name: string, twin: string, cause: Reason): boolean {
    if (this.#state.link === undefined) return false;
    const [lost] = mergedRules(this.#rules, this.#state.link, this.host, this.config, twin).filter(
      (rule) => !concerns(rule, { name }) && !this.#isMirrored(rule, name),
    );
    if (lost)
      this.#conflicts.push({
        message: `"${name}" needs its own name in ${this.host.title}, since ${cause.reason}. But then ${describeRule(lost)} would match nothing.`,
        fix: `Write that rule for "${name}" in place of "${OUR_ENTRY}", and run: trunkline link ${this.host.name}`,
      });
    return lost !== undefined;
  }

  /** Whether the same file has the same rule for the server's own name. */
  #isMirrored({ file, text }: Rule, name: string): boolean {
    const lastPart = (each: string) => each.split('__').at(-1);
    return this.#rules
      .about({ name }, 'restricts')
      .some((own) => own.file === file && own.text.endsWith(lastPart(text) ?? ''));
  }

  #isInUserFile(twin: string): boolean {
    const { userFile } = this.host;
    if (userFile === undefined) return false;
    const userWide = { ...this.host, file: userFile, userFile: undefined };
    try {
      return leftOut(planLink(userWide, this.draft, this.config, { keep: true })).includes(twin);
    } catch (error) {
      if (error instanceof ConfigError) return false;
      throw error;
    }
  }

  #serversOf(host: KnownHost): HostServer[] {
    try {
      const { direct, merged, routed } = readHostState(host, this.draft.locations);
      return [...direct, ...merged, ...routed.flatMap(({ taken }) => taken ?? [])];
    } catch (error) {
      if (error instanceof ConfigError) return [];
      throw error;
    }
  }

  #runs(twin: string): boolean {
    return this.config.servers.some((server) => server.name === twin && 'launch' in server);
  }

  get #otherHosts() {
    this.#foundInOtherHosts ??= knownHosts(this.draft.env)
      .filter(({ file }) => file !== this.host.file)
      .flatMap((other) =>
        this.#serversOf(other).map((server) => ({
          title: other.title,
          twin: server.entry && ourNameFor(server.entry, this.draft),
          server,
        })),
      );
    return this.#foundInOtherHosts;
  }

  get #asked(): Reason | undefined {
    return this.choices.ownNames ? { reason: 'you asked for that', isRestricted: false } : undefined;
  }
}

/** The rules that restrict a server under the names that it has in the entry `trunkline`. */
export function mergedRules(rules: HostRules, link: unknown, host: KnownHost, config: Config, twin: string): Rule[] {
  const prefix = config.servers.find(({ name }) => name === twin)?.prefix;
  const toolPrefix = prefix ? `${prefix}__` : '';
  const inEntry = ruleKeysOf(link)
    .filter((key) => toolPrefix !== '' && JSON.stringify(valueAt(link, [key])).includes(toolPrefix))
    .filter((key) => !/^(?:autoApprove|alwaysAllow)$/.test(key))
    .map((key): Rule => ({ file: host.file, form: 'server', effect: 'restricts', text: `${OUR_ENTRY}.${key}` }));
  return [
    ...rules.about({ name: OUR_ENTRY, toolPrefix }, 'restricts').filter(({ form }) => form !== 'text'),
    ...inEntry,
  ];
}
