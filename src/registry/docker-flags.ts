import type { Run } from '../config/entries/entry-schema.js';

/** Trunkline decides these itself. */
const IGNORED = /^(?:-[itd]+|--(?:rm|init|interactive|tty|detach))$/;
const IGNORED_WITH_VALUE = /^--(?:name|pull|platform)$/;
export const PUBLISH = /^(?:-p|--publish)$/;

/**
 * Reads the words after `docker run`. A flag that we would not show and honour, such as --privileged, is refused.
 * `servedPort` is where the container serves MCP, which Trunkline publishes itself.
 */
export function readDockerFlags(
  words: readonly string[],
  servedPort?: number,
): Required<Pick<Run, 'env' | 'volumes'>> & { network?: string; user?: string; rest: string[] } {
  const read: ReturnType<typeof readDockerFlags> = { env: {}, volumes: [], rest: [...words] };
  while (read.rest[0]?.startsWith('-')) {
    const [, flag = '', attached] = /^(--?[\w-]*)(?:=(.*))?/s.exec(read.rest.shift() ?? '') ?? [];
    if (IGNORED.test(flag)) continue;
    const value = attached ?? read.rest.shift() ?? '';
    const [, name, setting] = /^([^=]+)=(?!\$)(.*)$/s.exec(value) ?? [];
    const mount = /(?:src|source)=([^,]+).*(?:dst|destination|target)=([^,]+)/.exec(value);
    if (flag === '-e' || flag === '--env') Object.assign(read.env, name && { [name]: setting });
    else if (flag === '-v' || flag === '--volume') read.volumes.push(value);
    else if (flag === '--mount' && mount)
      read.volumes.push(mount.slice(1).join(':') + (/,(?:ro|readonly)\b/.test(value) ? ':ro' : ''));
    else if (flag === '--network' || flag === '--net') read.network = value;
    else if (flag === '-u' || flag === '--user') read.user = value;
    else if (PUBLISH.test(flag)) checkPublished(value, servedPort);
    else if (!IGNORED_WITH_VALUE.test(flag))
      throw new Error(`It needs the container flag ${flag}. Write its entry by hand if you trust it.`);
  }
  return read;
}

function checkPublished(mapping: string, servedPort: number | undefined): void {
  if (Number(/(\d+)(?:\/tcp)?$/.exec(mapping)?.[1]) === servedPort) return;
  throw new Error(
    `It needs a published port (-p ${mapping}), and Trunkline publishes none for a container. ` +
      'To run it, add its whole command: trunkline add NAME -- docker run ...',
  );
}
