import { dirname } from 'node:path';
import type { Environment } from '../../config/locations.js';
import type { Entry, KnownHost, RuleEffect } from '../host.js';
import { knownHosts } from '../known-hosts.js';
import { knownProjects } from './known-projects.js';
import { concerns, type Subject } from './match-rule.js';
import { readRules, type Rule } from './read-rules.js';

/** Reading them means a look at every host, so one command does it once. */
const projectsOf = new WeakMap<Environment, string[]>();

/** What a host's settings say of its servers, outside their own entries. */
export class HostRules {
  readonly all: readonly Rule[];

  constructor(host: KnownHost, env: Environment) {
    const projects = projectsOf.get(env) ?? knownProjects(knownHosts(env), [process.cwd()]);
    projectsOf.set(env, projects);
    const own = host.userFile === undefined ? [] : knownProjects([], [dirname(host.file)]);
    const rules = readRules(host, [...new Set([...projects, ...own])]);
    // The home folder is looked at as a project too, so a user-wide file may have been read twice.
    this.all = [...new Map(rules.map((rule) => [JSON.stringify(rule), rule])).values()];
  }

  /** The rule that keeps the host from using Trunkline at all. */
  get lock(): Rule | undefined {
    return this.all.find(({ effect }) => effect === 'locks');
  }

  /** The rules that depend on this server's name, those that restrict it first. */
  about(subject: Subject, ...effects: RuleEffect[]): Rule[] {
    return this.all
      .filter((rule) => (effects.length === 0 || effects.includes(rule.effect)) && concerns(rule, subject))
      .toSorted((a, b) => Number(a.effect === 'allows') - Number(b.effect === 'allows'));
  }

  /** The rule by which the host would not start this server. */
  disabling(subject: Subject): Rule | undefined {
    const admitting = this.all.filter(({ effect }) => effect === 'admits');
    const isAdmitted = admitting.some((rule) => concerns(rule, subject));
    return this.about(subject, 'disables')[0] ?? (isAdmitted ? undefined : admitting[0]);
  }
}

export function subjectOf(name: string, { url, command, args }: Entry = {}): Subject {
  return { name, address: typeof url === 'string' ? url : [command, args ?? []].flat().join(' ') };
}

/** Such as `"mcp__files__write_file" in ~/.claude/settings.json`. A script or a command line may hold a secret. */
export function describeRule({ form, text, file, isUnread }: Rule): string {
  if (isUnread) return `${file}, which could not be read,`;
  return form === 'text' || form === 'address' ? file : `${JSON.stringify(text)} in ${file}`;
}
