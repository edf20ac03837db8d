import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { findProgram, NODE_22, requires } from '../support/requirements.js';
import { world } from '../support/world.js';
import { REAL_HOSTS } from './real-hosts.js';

/** With processes of its own too, so that whatever a host leaves behind ends with it. */
const NAMESPACES = [
  ...(process.getuid?.() === 0 ? [] : ['--map-root-user']),
  '--net',
  '--pid',
  '--fork',
  '--kill-child',
  '--mount-proc',
];

export function requiresRealHosts() {
  const canIsolate = findProgram('ip') && spawnSync('unshare', [...NAMESPACES, 'true']).status === 0;
  requires(canIsolate, 'real hosts run only in a network namespace, which needs unshare and ip');
  requires(NODE_22, 'the hosts need Node 22');
  requires(
    Object.values(REAL_HOSTS).every(({ program }) => existsSync(program)),
    'the hosts are not installed; run npm run test:slow',
  );
}

/** A home with nothing of Trunkline's in it or in the environment, and one project. */
export function emptyHome() {
  const here = world();
  const home = here.path('home');
  const project = join(home, 'project');
  mkdirSync(project, { recursive: true });
  const env = {
    HOME: home,
    PATH: [join(home, '.local/bin'), dirname(NODE_22), process.env.PATH].join(':'),
    OLLAMA_HOST: 'none://',
  };

  // Managed settings go in a copy of /etc, which only the namespace sees.
  const etc = here.path('etc');
  const script = '"$0" link set lo up && { [ ! -d "$1" ] || mount --bind "$1" /etc; } && shift && exec "$@"';
  const offline = (command, args, more) =>
    execa('unshare', [...NAMESPACES, 'sh', '-c', script, findProgram('ip'), etc, command, ...args], {
      env: { ...env, ...more },
      extendEnv: false,
      cwd: project,
      stdin: 'ignore',
    });

  return {
    home,
    project,
    env,
    offline,
    writeManaged(path, content) {
      for (const name of ['passwd', 'group', 'hosts']) here.write(join('etc', name), readFileSync(join('/etc', name)));
      here.write(join('etc', path), JSON.stringify(content));
    },
    write: (path, content, options) =>
      here.write(join('home', path), typeof content === 'string' ? content : JSON.stringify(content, null, 2), options),
    /** Gives the names that the model was `offered`, and the `results` that it got. */
    async turn(details, more) {
      const { stdout } = await offline(
        NODE_22,
        [join(import.meta.dirname, 'run-turn.js'), JSON.stringify(details)],
        more,
      );
      return JSON.parse(stdout);
    },
  };
}
