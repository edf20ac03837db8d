import { Command, CommanderError, Option } from 'commander';
import { IDENTITY } from '../protocol/identity.js';
import { separateServerCommand } from './add-arguments.js';
import { addersOf, collect, wholeNumber } from './command-parts.js';
import { ExitCode } from './exit-code.js';
import { addSetUpCommands } from './set-up-commands.js';
import { addTrustCommands } from './trust-commands.js';

/** The options that every command takes, and `--json` where it prints data. */
export interface CommonOptions {
  config?: string;
  json?: boolean;
}

export async function runProgram(argv: string[]): Promise<void> {
  try {
    const program = createProgram();
    await program.parseAsync(separateServerCommand(program, argv));
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode === 0 ? ExitCode.done : ExitCode.usage;
  }
}

export function createProgram(): Command {
  const program = new Command(IDENTITY.name)
    .description('One MCP endpoint in front of all your MCP servers. With no command, it serves on stdio.')
    .version(IDENTITY.version)
    .option(
      '-c, --config <file>',
      'the configuration file (default: $TRUNKLINE_CONFIG, or else trunkline.yaml in the configuration folder)',
    )
    .option('-y, --yes', 'answer yes to every question; needed to change a file when there is no terminal')
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError('Add --help to see how it is used.')
    .addHelpText('after', '\nExit codes: 0 done, 1 the work failed, 2 wrong usage or configuration.')
    .exitOverride();

  const [add, addWithJson] = addersOf(program);

  add(
    'stdio',
    'Serve MCP on stdin and stdout, for a host that starts Trunkline. Logs go to stderr.',
    () => import('./commands/stdio.js'),
    'stdio --config ~/.cursor/mcp.json',
  )
    .option('--group <name>', 'serve only this group')
    .addOption(new Option('--server <name>', 'serve only this server, under its own tool names').conflicts('without'))
    .option('--without <name>', 'leave this server out; may be repeated', collect)
    .option('--no-attach', 'start every server in this process, even if a running `trunkline serve` has it')
    // A word that is no command lands here, and gets a better answer than "too many arguments".
    .allowExcessArguments()
    .hook('preAction', async ({ args: [word] }) => {
      if (word === undefined) return;
      const { didYouMean } = await import('../config/nearest.js');
      program.error(
        `error: unknown command '${word}'.${didYouMean(
          word,
          program.commands.map((command) => command.name()),
        )}`,
      );
    });

  add(
    'serve',
    'Serve MCP over HTTP.',
    () => import('./commands/serve.js'),
    'serve',
    'serve --tunnel',
    'serve --port 9000 --config servers.yaml',
  )
    .option('--port <number>', 'the port to listen on; 0 picks a free one', wholeNumber(65_535), 8420)
    .option('--host <address>', 'the address to listen on; on any but loopback, every caller needs a key', '127.0.0.1')
    .option('--tunnel', 'open a public URL, through Pinggy or the configured tunnel')
    .option('--ssh-port <number>', 'also serve MCP over SSH, on this port', wholeNumber(65_535))
    .addOption(
      new Option(
        '--role <role>',
        "this node's role in a cluster: a registry node holds the configuration, and a gateway node follows it",
      ).choices(['registry', 'gateway']),
    );

  add(
    'connect <url>',
    'Bridge stdio to one remote http(s):// or ssh:// MCP endpoint. It speaks both eras of MCP, and reconnects.',
    () => import('./commands/connect.js'),
    `connect https://example.com/mcp --header 'Authorization: Bearer \${TOKEN}'`,
    'connect ssh://mcp@lab.example.com:8022',
  )
    .option(
      '-H, --header <line>',
      "an HTTP header, as 'Name: value'; write ${VAR} to keep a secret off the command line",
      collect,
    )
    .option('--oauth <json>', "OAuth settings, as for a server's `oauth` key")
    .option('-i, --identity <file>', 'the private key file, for ssh://')
    .option('--host-key <fingerprint>', 'the fingerprint of the SSH host key, in place of known_hosts')
    .option('--enrol <url>', 'enrol the SSH key at this URL first; put an invitation in $TRUNKLINE_INVITATION');

  add(
    'login <server>',
    'Sign in to a server that uses OAuth, given by its name or its URL.',
    () => import('./commands/login.js'),
    'login linear',
    'login https://example.com/mcp --no-browser',
  )
    .option('--no-browser', 'print the sign-in address, and read the redirect address that you paste back')
    .option('--forget', 'sign out')
    .option('--oauth <json>', "OAuth settings for a URL, as for a server's `oauth` key");

  addWithJson(
    'status [server]',
    "Show each server's state in the running gateways, or one server's history.",
    () => import('./commands/status.js'),
    'status',
    'status github',
  );

  addWithJson(
    'logs [server]',
    'Show what servers wrote to stderr, and when they started and stopped. With --json, each line is one object.',
    () => import('./commands/logs.js'),
    'logs github --follow',
  )
    .option('-f, --follow', 'keep showing new lines')
    .option('-n, --lines <number>', 'how many earlier lines to show', wholeNumber(1_000_000), 100);

  addWithJson(
    'service <install|remove>',
    'Run `trunkline serve` whenever you are logged in, under systemd, launchd or Task Scheduler.',
    () => import('./commands/service.js'),
    'service install',
    'service install --dry-run',
  )
    .option('--port <number>', 'the port to listen on', wholeNumber(65_535), 8420)
    .option('--tunnel', 'open a public URL, through Pinggy or the configured tunnel')
    .option('--ssh-port <number>', 'also serve MCP over SSH, on this port', wholeNumber(65_535))
    .option('--dry-run', 'show what would be done');

  addWithJson(
    'validate',
    'Check the configuration, and report every problem by file, line and key.',
    () => import('./commands/validate.js'),
    'validate --config .vscode/mcp.json',
  );

  addWithJson(
    'tools',
    'List the tools that a client would see, and say which are missing or withheld.',
    () => import('./commands/tools.js'),
    'tools',
    'tools --server files --json',
  )
    .option('--server <name>', 'list only this server, under its own tool names')
    .addOption(new Option('--group <name>', 'list only this group').conflicts('server'));

  addWithJson(
    'call <tool> [json]',
    'Call a tool. Give its arguments as JSON, or - to read them from stdin. If the tool returns an error, the exit code is 1.',
    () => import('./commands/call.js'),
    'call server_status',
    `call files__list_directory '{"path": "."}'`,
  ).option('--group <name>', 'call it as a client of this group would');

  addWithJson(
    'usage',
    'Report tool calls, model requests and what they cost.',
    () => import('./commands/usage.js'),
    'usage --since 7d',
    'usage --group-by day --json',
  )
    .option('--since <when>', 'the start of the period: a time ago, such as 24h or 7d, or an ISO date or time')
    .option('--until <when>', 'the end of the period, in the same form')
    .option('--group-by <what>', 'group the rows by server, tool, caller, outcome, day or hour')
    .option('--csv', 'print CSV');

  addWithJson(
    'ask [prompt]',
    'Ask a language model, chosen by the router. With no prompt, it is read from stdin.',
    () => import('./commands/ask.js'),
    `ask 'Name three rivers'`,
    `ask 'Summarise this' --file notes.md --tier local`,
  )
    .option('-f, --file <path>', 'add a text file, an image, audio or a PDF; - is stdin', collect)
    .addOption(new Option('-t, --tier <tier>', 'ask this tier').choices(['local', 'heavy', 'cloud']))
    .option('-m, --model <name>', 'ask this backend')
    .option('-s, --system <text>', 'a system prompt')
    .option('--max-tokens <number>', 'the longest answer, in tokens', wholeNumber(10_000_000, 1))
    .option('-v, --verbose', 'say on stderr which backend answered, why, and at what cost')
    .option('--defer', 'queue the request until a backend is healthy, and print its id')
    .option('--collect <id>', "print a deferred request's answer");

  const [, addRouter] = addersOf(
    program.command('router').description("Explain, train and evaluate the router that chooses a model's tier."),
  );
  addRouter(
    'explain [prompt]',
    'Show which tier and backends a prompt would go to, and why.',
    () => import('./commands/router-explain.js'),
    `router explain 'Prove that 17 is prime'`,
  );
  addRouter(
    'train [file]',
    'Train the router on a file of JSON lines, each with prompt, weak_correct and strong_correct.',
    () => import('./commands/router-train.js'),
    'router train outcomes.jsonl --share 20',
  )
    .option(
      '--share <percent>',
      'the percentage of such prompts that should go to the strong tier',
      wholeNumber(100),
      50,
    )
    .addOption(
      new Option('--strong <tier>', 'the tier that has the strong model').choices(['heavy', 'cloud']).default('cloud'),
    )
    .option('--forget', 'remove the trained router');
  addRouter(
    'eval <file>',
    "Report the router's quality at each cost, and its APGR: the average share of the quality gap that it recovers.",
    () => import('./commands/router-eval.js'),
    'router eval outcomes.jsonl --split',
  ).option(
    '--split',
    'train on four fifths of the file and evaluate on the rest; this is the default when no router is stored',
  );

  addSetUpCommands(program);
  addTrustCommands(program);

  return program.helpCommand(true);
}
