import { createHash } from 'node:crypto';
import { delimiter, join } from 'node:path';
import type { Checkout } from '../launch.js';
import { expandHome } from '../locations.js';
import { PLACEHOLDER, type Run } from './entry-schema.js';

/** An entry's `run` in the keys of a server. */
export interface FilledRun {
  command?: string | undefined;
  url?: string | undefined;
  image?: string | undefined;
  args: string[];
  env: Record<string, string>;
  headers: Record<string, string>;
  volumes: string[];
  user?: string | undefined;
  checkout?: Checkout;
}

/** Puts each value into one argument, variable or header. One that lacks a value is left out whole. */
export function fillRun(run: Run, given: Readonly<Record<string, string>>, stateFolder: string): FilledRun {
  const { git, commit = '', build = [], version } = run;
  const id = createHash('sha256')
    .update(JSON.stringify([git, commit, build]))
    .digest('hex')
    .slice(0, 16);
  const folder = join(stateFolder, 'checkouts', id);
  const values = new Map([...Object.entries(given), ['checkout', folder]]);
  const fill = (template: string, encode: (value: string, at: number) => string = (value) => value): string[] =>
    [...template.matchAll(PLACEHOLDER)].every(([, name = '']) => values.has(name))
      ? [template.replace(PLACEHOLDER, (_, name: string, at: number) => encode(values.get(name) ?? '', at))]
      : [];
  const fillMap = (map: Record<string, string> = {}) =>
    Object.fromEntries(Object.entries(map).flatMap(([name, value]) => fill(value).map((each) => [name, each])));

  const fillEach = (template: string, isVolume: boolean): string[] => {
    const list = run.pathLists?.find((name) => template.includes(`{{${name}}}`));
    if (list === undefined) return fill(template);
    const paths = (values.get(list) ?? '').split(delimiter).filter(Boolean).map(expandHome);
    return paths.flatMap((path) =>
      fill(template, (value, at) => {
        if (!template.startsWith(`{{${list}}}`, at)) return value;
        return isVolume && at === 0 ? path : inContainer(path);
      }),
    );
  };

  const args = (run.args ?? []).flatMap((each) => fillEach(each, false));
  const volumes = (run.volumes ?? []).flatMap((each) => fillEach(each, true));
  const rest = { args, volumes, env: fillMap(run.env), headers: fillMap(run.headers) };
  const pinned = (name: string, mark: string) => (version ? name + mark + version : name);

  if (run.npx) return { ...rest, command: 'npx', args: ['-y', pinned(run.npx, '@'), ...args] };
  if (run.uvx) return { ...rest, command: 'uvx', args: [pinned(run.uvx, '@'), ...args] };
  if (run.go) return { ...rest, command: 'go', args: ['run', `${run.go}@${version ?? 'latest'}`, ...args] };
  if (run.image) return { ...rest, image: pinned(run.image, ':'), user: run.user && fill(run.user)[0] };
  if (git) {
    const steps = build.map((step) => step.flatMap((each) => fill(each)));
    return { ...rest, command: fill(run.command ?? '')[0], checkout: { git, commit, build: steps, folder } };
  }
  return { ...rest, url: fill(run.url ?? '', (value, at) => inUrl(run.url?.slice(0, at) ?? '', value))[0] ?? '' };
}

/** A container has no drives, so `C:\a` is mounted at `/C/a`. */
function inContainer(path: string): string {
  return /^[A-Za-z]:[/\\]/.test(path) ? `/${path.replace(':', '').replaceAll('\\', '/')}` : path;
}

/** A value that begins the URL is its origin, and one in the host may have a port. None other ends the part that it stands in. */
function inUrl(before: string, value: string): string {
  if (before === '') return value;
  return before.endsWith('://') && /^[\w.-]+:\d+$/.test(value) ? value : encodeURIComponent(value);
}
