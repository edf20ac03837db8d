import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';

/** The program that a service manager keeps running. */
export interface Service {
  argv: string[];
  env: Record<string, string>;
  stateFolder: string;
  /** Where systemd looks for a user's units, if not under ~/.config. */
  configHome: string | undefined;
}

export interface ServiceCommand {
  argv: string[];
  /** It may fail, as when there is nothing yet to stop. */
  optional?: boolean;
  /** It is tried again for this many seconds while it exits with one of these codes. */
  retry?: { exitCodes: number[]; seconds: number };
}

/** Files to write and commands to run. */
export interface ServicePlan {
  files: { path: string; text: string; encoding?: 'utf16le' }[];
  install: ServiceCommand[];
  remove: ServiceCommand[];
  advice: string;
}

/** Longer than the default `limits.drainTimeout`. */
const STOP_SECONDS = 45;

export function servicePlan(platform: NodeJS.Platform, service: Service): ServicePlan {
  if (platform === 'darwin') return launchd(service);
  return platform === 'win32' ? scheduledTask(service) : systemd(service);
}

function systemd({ argv, env, configHome }: Service): ServicePlan {
  // systemd reads C escapes in quotes, `%` everywhere, and `$` in a command alone.
  const quote = (word: string) => JSON.stringify(word).replaceAll('%', '%%');
  const lines = [
    '[Unit]',
    'Description=Trunkline MCP gateway',
    '',
    '[Service]',
    `ExecStart=${argv.map((word) => quote(word).replaceAll('$', '$$$$')).join(' ')}`,
    'ExecReload=/bin/kill -HUP $MAINPID',
    ...Object.entries(env).map(([name, value]) => `Environment=${quote(`${name}=${value}`)}`),
    'Restart=on-failure',
    'RestartSec=2',
    'RestartPreventExitStatus=2',
    '# Trunkline alone gets SIGTERM, so that its servers can finish their calls.',
    'KillMode=mixed',
    `TimeoutStopSec=${STOP_SECONDS}`,
    '',
    '[Install]',
    'WantedBy=default.target',
    '',
  ];
  const systemctl = (...args: string[]) => ({ argv: ['systemctl', '--user', ...args] });
  return {
    files: [
      {
        path: join(configHome ?? join(homedir(), '.config'), 'systemd/user/trunkline.service'),
        text: lines.join('\n'),
      },
    ],
    install: [
      systemctl('daemon-reload'),
      systemctl('enable', 'trunkline.service'),
      systemctl('restart', 'trunkline.service'),
    ],
    remove: [systemctl('disable', '--now', 'trunkline.service')],
    advice: 'Its log: journalctl --user -u trunkline. To keep it running when you log out: loginctl enable-linger',
  };
}

function launchd({ argv, env, stateFolder }: Service): ServicePlan {
  const label = 'trunkline.gateway';
  const path = join(homedir(), `Library/LaunchAgents/${label}.plist`);
  const log = join(stateFolder, 'service.log');
  const string = (text: string) => `<string>${xml(text)}</string>`;
  const dictionary = (entries: [string, string][]) =>
    `<dict>\n${entries.map(([key, value]) => `<key>${xml(key)}</key>${value}\n`).join('')}</dict>`;
  const body = dictionary([
    ['Label', string(label)],
    ['ProgramArguments', `<array>${argv.map(string).join('')}</array>`],
    ['EnvironmentVariables', dictionary(Object.entries(env).map(([name, value]) => [name, string(value)]))],
    ['RunAtLoad', '<true/>'],
    ['KeepAlive', dictionary([['SuccessfulExit', '<false/>']])],
    ['ExitTimeOut', `<integer>${STOP_SECONDS}</integer>`],
    ['StandardOutPath', string(log)],
    ['StandardErrorPath', string(log)],
  ]);
  const domain = `gui/${userInfo().uid}`;
  const stop = { argv: ['launchctl', 'bootout', `${domain}/${label}`], optional: true };
  return {
    files: [{ path, text: `<?xml version="1.0" encoding="UTF-8"?>\n<plist version="1.0">\n${body}\n</plist>\n` }],
    // `bootout` returns before the old process has gone, and until then its label is taken.
    install: [
      stop,
      { argv: ['launchctl', 'bootstrap', domain, path], retry: { exitCodes: [5, 37], seconds: STOP_SECONDS + 5 } },
    ],
    remove: [stop],
    advice: `Its log: ${log}`,
  };
}

/** A task at log-on, since a Windows service needs an administrator and a wrapper. A task has no environment of its own, so a script sets it. */
function scheduledTask({ argv: [node = '', ...args], env, stateFolder }: Service): ServicePlan {
  const script = join(stateFolder, 'service.cjs');
  const definition = join(stateFolder, 'service.xml');
  const launcher = [
    `Object.assign(process.env, ${JSON.stringify(env)});`,
    `process.argv.splice(1, Infinity, ...${JSON.stringify(args)});`,
    "import(require('node:url').pathToFileURL(process.argv[1]).href);\n",
  ];
  const task = [
    '\uFEFF<?xml version="1.0" encoding="UTF-16"?>',
    '<Task version="1.2" xmlns="http://schemas.microsoft.com/windows/2004/02/mit/task">',
    `<Triggers><LogonTrigger><UserId>${xml(userInfo().username)}</UserId></LogonTrigger></Triggers>`,
    '<Settings><DisallowStartIfOnBatteries>false</DisallowStartIfOnBatteries><StopIfGoingOnBatteries>false</StopIfGoingOnBatteries>',
    '<ExecutionTimeLimit>PT0S</ExecutionTimeLimit><RestartOnFailure><Interval>PT1M</Interval><Count>255</Count></RestartOnFailure></Settings>',
    `<Actions><Exec><Command>conhost.exe</Command><Arguments>${xml(`--headless "${node}" "${script}"`)}</Arguments></Exec></Actions>`,
    '</Task>\n',
  ];
  const schtasks = (verb: string, ...more: string[]) => ({ argv: ['schtasks', verb, '/TN', 'Trunkline', ...more] });
  const stop = { ...schtasks('/End'), optional: true };
  return {
    files: [
      { path: script, text: launcher.join('\n') },
      { path: definition, text: task.join('\n'), encoding: 'utf16le' },
    ],
    install: [stop, schtasks('/Create', '/XML', definition, '/F'), schtasks('/Run')],
    remove: [stop, schtasks('/Delete', '/F')],
    advice: 'It is the task "Trunkline" in Task Scheduler.',
  };
}

function xml(text: string): string {
  return text.replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);
}
